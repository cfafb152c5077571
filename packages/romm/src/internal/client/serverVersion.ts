import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as SynchronizedRef from "effect/SynchronizedRef"
import * as Endpoint from "#http/Endpoint"
import * as System from "../../generated/System.js"

/** A long-running program notices an upgrade within this time. */
const lifetimeMillis = 5 * 60_000

/** Reads the version alone, so that a server whose heartbeat has changed can still be told apart. */
export const versionEndpoint = (): Endpoint.Endpoint<{ readonly SYSTEM: { readonly VERSION: string } }> =>
  Endpoint.setResult(
    System.heartbeat(),
    Endpoint.json(Schema.Struct({ SYSTEM: Schema.Struct({ VERSION: Schema.String }) })),
  )

/** Shares one answer among fibers. Unlike `Effect.cachedWithTTL`, it remembers neither a failure nor an interruption. */
export const remember = <A, E>(ask: Effect.Effect<A, E>): Effect.Effect<Effect.Effect<A, E>> =>
  Effect.map(SynchronizedRef.make<{ readonly value: A; readonly until: number } | undefined>(undefined), (ref) =>
    SynchronizedRef.modifyEffect(
      ref,
      Effect.fnUntraced(function* (known) {
        const now = yield* Clock.currentTimeMillis
        const fresh =
          known !== undefined && now < known.until ? known : { value: yield* ask, until: now + lifetimeMillis }
        return [fresh.value, fresh] as const
      }),
    ),
  )
