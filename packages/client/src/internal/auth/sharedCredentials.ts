/** Credentials that many fibers use and that one of them renews for all. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"
import * as Scope from "effect/Scope"
import type { AuthError, Credentials } from "../../RommAuth.js"
import { type Step, toAuthError } from "./routes.js"

/**
 * An effect that starts `work`, or joins it if it is under way. The work belongs to the scope and not to its callers,
 * so interrupting one of them neither fails the others nor drops an answer that the server gives only once.
 */
const singleFlight = <A, E>(work: Effect.Effect<A, E>): Effect.Effect<Effect.Effect<A, E>, never, Scope.Scope> =>
  Effect.gen(function* () {
    const scope = yield* Scope.Scope
    const lock = yield* Effect.makeSemaphore(1)
    let running: Fiber.RuntimeFiber<A, E> | undefined
    const start = Effect.gen(function* () {
      if (running?.unsafePoll() !== null) running = yield* Effect.forkIn(Effect.interruptible(work), scope)
      return running
    })
    return start.pipe(Effect.uninterruptible, lock.withPermits(1), Effect.flatMap(Fiber.await), Effect.flatten)
  })

/** Whether credentials still work. `outgrown` ones do, but their user has gained rights that they lack. */
export type Standing = "valid" | "refused" | "outgrown"

/** Credentials that the server has issued and may stop accepting. */
export interface IssuedCredentials {
  readonly headers: Credentials["headers"]
  /** When to replace them without being told to, by `Clock`. */
  readonly renewAt: number
  /** Asks the server what it makes of them. */
  readonly check: Effect.Effect<Standing>
}

// A queue of a thousand files must not try a wrong password a thousand times.
const rejectionMillis = 60_000

/** Shares one set of credentials among all fibers, and replaces it once however many of them find it stale. */
export const shareCredentials = <L extends IssuedCredentials>(
  obtain: (previous: L | undefined) => Step<L>,
): Effect.Effect<Effect.Effect<Credentials, AuthError>, never, Scope.Scope> =>
  Effect.gen(function* () {
    const scope = yield* Scope.Scope
    let current:
      | { readonly issued: L; readonly credentials: Credentials; stale: boolean; outgrown: boolean }
      | undefined
    let rejection: { readonly error: AuthError; readonly until: number } | undefined

    const usable = (now: number) =>
      Option.fromNullable(current).pipe(
        Option.filter(({ issued, stale }) => !stale && now < issued.renewAt),
        Option.map((held) => held.credentials),
      )

    const hold = Effect.fnUntraced(function* (issued: L) {
      const probe = yield* Scope.extend(singleFlight(issued.check), scope)
      // A 403 may be a missing scope and a 500 the route's own failure. Neither is a reason to refresh.
      const renew = (status: number): Effect.Effect<boolean, AuthError> =>
        Effect.gen(function* () {
          if (status !== 401 && !held.stale) {
            const standing = yield* probe
            if (standing === "valid" || (standing === "outgrown" && status !== 403)) return false
            held.outgrown = standing === "outgrown"
          } else if (held.outgrown && status === 500) {
            // The credentials work, so the route ran, and the request may have had its effect.
            return false
          }
          held.stale = true
          yield* credentials
          return true
        })
      const held = { issued, credentials: { headers: issued.headers, renew }, stale: false, outgrown: false }
      current = held
      return held.credentials
    })

    const replace = yield* singleFlight(
      Effect.gen(function* () {
        const now = yield* Clock.currentTimeMillis
        const already = usable(now)
        if (Option.isSome(already)) return already.value
        if (rejection !== undefined && now < rejection.until) return yield* Effect.fail(rejection.error)
        const obtained = yield* Effect.either(toAuthError(obtain(current?.outgrown ? undefined : current?.issued)))
        if (obtained._tag === "Right") return yield* hold(obtained.right)
        if (obtained.left._tag === "SignInError") rejection = { error: obtained.left, until: now + rejectionMillis }
        return yield* obtained.left
      }),
    )

    const credentials: Effect.Effect<Credentials, AuthError> = Effect.flatMap(Clock.currentTimeMillis, (now) =>
      Effect.orElse(usable(now), () => replace),
    )
    return credentials
  })
