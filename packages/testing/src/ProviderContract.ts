/** What every media provider must do, as cases for any test runner. */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import type { Locator } from "#media/Media"
import type { MediaRegistry } from "#media/MediaRegistry"
import { changing } from "./internal/contract/changing.js"
import { files, toolsOf } from "./internal/contract/fixture.js"
import { reading } from "./internal/contract/reading.js"

/** What a provider does beside reading. What it does not claim, it must refuse with the right error. */
export type Ability = "list" | "write" | "delete" | "monitor"

/** A provider with something to serve. */
export interface Fixture {
  /** The directory that holds the files. */
  readonly root: Locator
  /** A registry that has the provider. */
  readonly layer: Layer.Layer<MediaRegistry, unknown>
  /** Makes what was written visible, where that takes a scan. */
  readonly settle?: Effect.Effect<unknown, unknown> | undefined
  /** Changes or deletes a file behind the provider's back. With it, changes while reading are tested too. */
  readonly replace?: ((path: string, bytes: Uint8Array | undefined) => Effect.Effect<unknown, unknown>) | undefined
}

/** The provider to test. */
export interface Subject<R = never> {
  /** With `"monitor"`, the fixture needs `replace`. */
  readonly can: ReadonlyArray<Ability>
  /** Serves these files, by path. It runs anew for each case. */
  readonly setUp: (files: Readonly<Record<string, Uint8Array>>) => Effect.Effect<Fixture, unknown, R | Scope.Scope>
}

/** One test. It needs a live `Clock`, and dies with an `AssertionError` if the provider is at fault. */
export interface Case<R = never> {
  readonly name: string
  readonly run: Effect.Effect<void, unknown, R>
}

/** The cases that apply to a provider. */
export const cases = <R = never>({ can, setUp }: Subject<R>): ReadonlyArray<Case<R>> =>
  [...reading, ...changing]
    .filter(({ applies }) => applies?.(new Set(can)) ?? true)
    .map(({ name, run }) => ({
      name,
      run: Effect.gen(function* () {
        const fixture = yield* setUp(files)
        yield* Effect.provide(Effect.fnUntraced(run)(toolsOf(fixture)), yield* Layer.build(fixture.layer))
      }).pipe(Effect.scoped),
    }))
