import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Schema from "effect/Schema"
import * as Endpoint from "#http/Endpoint"
import * as System from "../generated/System.js"

/** A long-running program notices an upgrade within this time. */
const lifetimeMillis = 5 * 60_000

/** Reads the version alone, so that a server whose heartbeat has changed can still be told apart. */
export const versionEndpoint = (): Endpoint.Endpoint<{ readonly SYSTEM: { readonly VERSION: string } }> =>
  Endpoint.setResult(
    System.heartbeat(),
    Endpoint.json(Schema.Struct({ SYSTEM: Schema.Struct({ VERSION: Schema.String }) })),
  )

/**
 * Shares one answer among fibers. Unlike `Effect.cachedWithTTL`, it passes on no interruption, and a failure only to
 * those that were waiting for it. The client's test of `version` checks both.
 */
export const cacheAnswer = <A, E>(ask: Effect.Effect<A, E>): Effect.Effect<Effect.Effect<A, E>> =>
  Effect.map(Effect.makeSemaphore(1), (turn) => {
    let last: { readonly answer: Either.Either<A, E>; readonly until: number } | undefined
    const answer = Effect.fnUntraced(function* (onArrival: typeof last) {
      const now = yield* Clock.currentTimeMillis
      if (last === undefined || (last === onArrival && (Either.isLeft(last.answer) || now >= last.until))) {
        last = { answer: yield* Effect.either(ask), until: now + lifetimeMillis }
      }
      return yield* last.answer
    })
    return Effect.suspend(() => turn.withPermits(1)(answer(last)))
  })
