/** Before 5.2, RomM answers the same 403 to bad credentials as to a missing scope. Another request tells them apart. */
import * as Effect from "effect/Effect"
import type * as Endpoint from "#http/Endpoint"
import type { EndpointClient } from "#http/EndpointClient"
import * as Platforms from "../generated/Platforms.js"
import * as Roms from "../generated/Roms.js"
import * as Users from "../generated/Users.js"
import * as Requirements from "../Requirements.js"
import type { Service as Auth } from "../RommAuth.js"
import { type Forbidden, Unauthenticated } from "../RommError.js"
import { lean } from "../shared/RomStream.js"
import { isOlder } from "../shared/Versions.js"

/** Cheap reads under the scopes that a token is most likely to have. */
const probes = (): ReadonlyArray<Endpoint.Endpoint<unknown>> => [
  Users.me(),
  Platforms.ids(),
  Roms.list({ ...lean, limit: 1 }),
]

/** `error`, unless the server is old and lets these credentials do nothing else either. */
export const classifyForbidden = (
  error: Forbidden,
  http: EndpointClient<unknown, unknown>,
  auth: Auth,
  version: Effect.Effect<string, unknown>,
): Effect.Effect<Forbidden | Unauthenticated> =>
  Effect.gen(function* () {
    const { request, status, detail } = error
    if (detail !== "Forbidden" || !isOlder(yield* version, "5.2.0")) return error
    // An account's own credentials may always read the account. A token may have any scopes.
    const isAccount = auth.method === "Basic"
    for (const probe of probes().slice(0, isAccount ? 1 : undefined)) {
      const isRefusedAlready = error.scopes.join() === Requirements.of(probe).scopes?.join()
      if (!isRefusedAlready && (yield* Effect.scoped(http.open(probe))).status !== 403) return error
    }
    return new Unauthenticated({ request, status, detail, reason: isAccount ? "Refused" : "RefusedOrOutOfScope" })
  }).pipe(Effect.orElseSucceed(() => error))
