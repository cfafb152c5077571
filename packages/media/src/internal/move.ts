/** Moving: a copy, after which only what is proved to be copied is deleted. */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Copied, MoveOptions } from "../Media.js"
import { Changed, type MediaError, NotVerified } from "../MediaError.js"
import type { File } from "../MediaProvider.js"
import type { MediaRegistry } from "../MediaRegistry.js"
import { type Found, findAt, ifFound, isFile, lookUp, targetOf, unsupported } from "../shared/Lookup.js"
import { type Locator, parseExact, shown } from "../shared/MediaAddress.js"
import { readRange } from "../shared/MediaBytes.js"
import { filesOf, runCopy } from "./copy.js"
import { planCopy, type Step } from "./copyPlan.js"
import { makeReader } from "./reader.js"
import { removalOf } from "./remove.js"

const isSame = (a: Uint8Array, b: Uint8Array): boolean => {
  if (a.length !== b.length) return false
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false
  return true
}

const haveSameBytes = (first: Found<File>, second: Found<File>): Effect.Effect<boolean, MediaError> =>
  Effect.gen(function* () {
    const readers = [yield* makeReader(first), yield* makeReader(second)] as const
    while (true) {
      const [a, b] = yield* Effect.all([readers[0].read(1 << 20), readers[1].read(1 << 20)])
      if (!isSame(a, b)) return false
      if (a.length === 0) return true
    }
  }).pipe(Effect.scoped)

const verify = ({ from, to }: Step<File>): Effect.Effect<void, MediaError, MediaRegistry> =>
  Effect.gen(function* () {
    const kept = (reason: NotVerified["reason"]) =>
      new NotVerified({ from: shown(from.address), to: shown(to), reason })
    const copy = yield* Effect.catchTag(ifFound(findAt(to)), "UnsupportedProtocol", () => Effect.succeed(undefined))
    if (copy === undefined || !isFile(copy)) return yield* kept("Unreadable")
    if (!(yield* haveSameBytes(from, copy))) return yield* kept("Differs")
  })

const ensureUnchanged = ({ address, item, provider }: Found): Effect.Effect<void, MediaError> =>
  Effect.flatMap(ifFound(lookUp({ provider, address })), (now) =>
    now?.item._tag === "File" && now.item.version === item.version && now.item.size === item.size
      ? Effect.void
      : new Changed({ uri: shown(address) }),
  )

/**
 * Reads one byte of a remote file, whose listing may be stale. The first read records the file's validators and a later
 * one fails with `Changed` if they differ, so a move calls this before and after the copy.
 */
const checkRemoteVersion = ({ address, item }: Found<File>): Effect.Effect<void, MediaError> =>
  item.download === undefined ? Effect.void : Stream.runDrain(readRange(shown(address), item, 0, 1))

const isBehindLink = ({ parent }: Found): boolean =>
  parent !== undefined && (parent.item.isLink === true || isBehindLink(parent))

/** Copies, verifies every file, and only then deletes, one by one, exactly what was copied. */
export const move = (
  from: Locator,
  to: Locator,
  given: MoveOptions,
): Effect.Effect<ReadonlyArray<Copied>, MediaError, MediaRegistry> =>
  Effect.gen(function* () {
    const options = { ...given, skipExisting: false }
    const target = yield* targetOf(to, "sink")
    if (target.provider.verifiable === false) return yield* unsupported(target, "verify a move")
    const source = yield* findAt(yield* parseExact(from))
    yield* removalOf(source)
    const steps = yield* planCopy(source, target, options)
    const owned = steps.map(({ from }) => from).filter((found) => !isBehindLink(found))
    const [directories, files] = Arr.partition(owned, isFile)
    const removals = yield* Effect.forEach([...files, ...directories.toReversed()], removalOf)

    yield* Effect.forEach(files, checkRemoteVersion)
    const copied = yield* runCopy(steps, target, { ...options, durable: true })
    yield* Effect.forEach(filesOf(steps), (step, index) => (copied[index]?.verified ? Effect.void : verify(step)))
    yield* Effect.forEach(files, (file) => Effect.zipRight(ensureUnchanged(file), checkRemoteVersion(file)))
    yield* Effect.all(removals)
    return copied.map((file) => ({ ...file, verified: true }))
  })
