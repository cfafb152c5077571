/** Before 5.2, RomM answers the same 403 to bad credentials as to a missing scope. Another request tells them apart. */
import * as Effect from "effect/Effect"
import type * as Endpoint from "#http/Endpoint"
import * as Platforms from "../generated/Platforms.js"
import * as Roms from "../generated/Roms.js"
import * as Users from "../generated/Users.js"
import * as Requirements from "../Requirements.js"
import { type Forbidden, Unauthenticated } from "../RommError.js"
import { lean } from "../shared/RomStream.js"
import { isOlder } from "../shared/Versions.js"

/** What `classifyForbidden` needs of a client. */
export interface Prober {
  readonly version: Effect.Effect<string, unknown>
  readonly statusOf: (endpoint: Endpoint.Endpoint<unknown>) => Effect.Effect<number, unknown>
  /** Whether the credentials are an account's own, which may always read the account. A token may have any scopes. */
  readonly isAccount: boolean
}

/** Cheap reads under the scopes that a token is most likely to have. */
const probes = (): ReadonlyArray<Endpoint.Endpoint<unknown>> => [
  Users.me(),
  Platforms.ids(),
  Roms.list({ ...lean, limit: 1 }),
]

/** `error`, unless the server is old and lets these credentials do nothing else either. */
export const classifyForbidden = (error: Forbidden, prober: Prober): Effect.Effect<Forbidden | Unauthenticated> =>
  Effect.gen(function* () {
    if (error.detail !== "Forbidden" || !isOlder(yield* prober.version, "5.2.0")) return error
    for (const probe of probes().slice(0, prober.isAccount ? 1 : undefined)) {
      const isRefusedAlready = error.scopes.join() === Requirements.of(probe).scopes?.join()
      if (!isRefusedAlready && (yield* prober.statusOf(probe)) !== 403) return error
    }
    const { request, status, detail } = error
    return new Unauthenticated({
      request,
      status,
      detail,
      reason: prober.isAccount ? "Refused" : "RefusedOrOutOfScope",
    })
  }).pipe(Effect.orElseSucceed(() => error))
