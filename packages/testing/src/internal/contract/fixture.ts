import assert from "node:assert/strict"
import { createHash } from "node:crypto"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Media from "#media/Media"
import type { MediaError } from "#media/MediaError"
import type { MediaRegistry } from "#media/MediaRegistry"
import type { Uri } from "#uri/Uri"
import type { Ability, Fixture } from "../../ProviderContract.js"

/** Bytes that look random, and are the same every time. */
export const noise = (seed: string, length: number): Uint8Array =>
  createHash("shake128", { outputLength: length }).update(seed).digest()

/** The file that most cases read. */
export const large: Uint8Array = noise("large", 700_000)

/** What a provider is given to serve, in the order of a walk. */
export const files: Readonly<Record<string, Uint8Array>> = {
  "a & b #1 + 50%25_ [!].bin": noise("signs", 100),
  "empty.bin": new Uint8Array(),
  "Folder/deep/same.bin": noise("deep", 300),
  "Folder/picture.png": noise("picture", 50),
  "Folder/same.bin": noise("same", 200),
  "large.bin": large,
  "月のうさぎ.bin": noise("rabbit", 400),
}

/** The fixture and the assertions that a rule is given. */
export interface Tools extends Fixture {
  readonly at: (path: string) => Uri
  /** Asserts that a file holds these bytes. */
  readonly holds: (path: string, bytes: Uint8Array, range?: Media.Range) => Media.Operation<void>
  readonly settle: Effect.Effect<unknown, unknown>
}

/** One rule of the contract. */
export interface Rule {
  readonly name: string
  readonly applies?: (can: ReadonlySet<Ability>) => boolean
  readonly run: (tools: Tools) => Effect.fn.Return<void, unknown, MediaRegistry | Scope.Scope>
}

/** Asserts that bytes are equal, without printing them. */
export const sameBytes = (actual: Uint8Array, expected: Uint8Array, what: string): void =>
  assert.ok(
    Buffer.compare(actual, expected) === 0,
    `${what}: got ${actual.length} bytes, not the ${expected.length} expected`,
  )

/** Asserts that an operation fails with this tag, or with this reason of `BadReference`. */
export const fails = <A, R>(
  operation: Effect.Effect<A, MediaError, R>,
  expected: string,
): Effect.Effect<void, never, R> =>
  Effect.match(operation, {
    onSuccess: () => assert.fail(`Expected ${expected}, but it succeeded`),
    onFailure: (error) =>
      assert.equal(error._tag === "BadReference" ? error.reason : error._tag, expected, error.message),
  })

export const toolsOf = (fixture: Fixture): Tools => {
  const at = (path: string) => Either.getOrThrow(Media.join(fixture.root, ...path.split("/")))
  return {
    ...fixture,
    at,
    holds: (path, bytes, range) =>
      Effect.map(Stream.runCollect(Media.read(at(path), range)), (parts) =>
        sameBytes(Buffer.concat([...parts]), bytes, path),
      ),
    settle: fixture.settle ?? Effect.void,
  }
}
