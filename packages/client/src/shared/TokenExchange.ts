/** The ways to get a client token, which lasts until it is revoked. */
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import * as Schema from "effect/Schema"
import * as Body from "#http/Body"
import * as Endpoint from "#http/Endpoint"
import type { HttpError } from "#http/HttpError"
import * as Retry from "#http/Retry"
import { grantScopes } from "../internal/auth/grant.js"
import {
  detailOf,
  explainRefusal,
  makeSend,
  me,
  type Services,
  statusOf,
  toAuthError,
} from "../internal/auth/routes.js"
import { Secret } from "../internal/prelude.js"
import type { AuthError, DeviceOptions, IssuedToken } from "../RommAuth.js"
import { RommConfig } from "../RommConfig.js"
import { SignInError } from "../SignInError.js"
import { bearer } from "./FixedCredentials.js"
import { version } from "./PackageVersion.js"
import { reveal, type Secret as Text } from "./SecretHeaders.js"
import type { Login } from "./SignIn.js"

/** A JSON request with a JSON answer. */
const post = <In, InEncoded, Out, OutEncoded>(
  name: string,
  path: string,
  body: Schema.Schema<In, InEncoded>,
  result: Schema.Schema<Out, OutEncoded>,
): ((body: In) => Endpoint.Endpoint<Out>) => {
  const define = Endpoint.make({ name, method: "POST", path, body: Body.json(body), result: Endpoint.json(result) })
  return (body) => define({ body })
}

const Scopes = Schema.Array(Schema.String)
const ClientToken = Schema.Struct({ id: Schema.Int, scopes: Scopes, raw_token: Secret })
const issued = ({ id, scopes, raw_token }: typeof ClientToken.Type): IssuedToken => ({ token: raw_token, scopes, id })

const create = post(
  "SignIn.createToken",
  "/api/client-tokens",
  Schema.Struct({ name: Schema.String, scopes: Scopes }),
  ClientToken,
)

const exchange = post("SignIn.exchange", "/api/client-tokens/exchange", Schema.Struct({ code: Secret }), ClientToken)

const list = Endpoint.make({
  name: "SignIn.listTokens",
  method: "GET",
  path: "/api/client-tokens",
  result: Endpoint.json(Schema.Array(Schema.Struct({ id: Schema.Int, device_id: Schema.NullishOr(Schema.String) }))),
})()

const revoke = Endpoint.make({
  name: "SignIn.revokeToken",
  method: "DELETE",
  path: "/api/client-tokens/{id}",
  params: { id: Schema.Int },
  result: Endpoint.none,
})

const deviceInit = post(
  "SignIn.deviceInit",
  "/api/auth/device/init",
  Schema.Struct({
    client_device_identifier: Schema.String,
    name: Schema.String,
    client: Schema.String,
    client_version: Schema.String,
    requested_scopes: Scopes,
  }),
  Schema.Struct({
    device_code: Secret,
    user_code: Schema.String,
    verification_path_complete: Schema.String.pipe(Schema.startsWith("/")),
    expires_in: Schema.Number,
    interval: Schema.Number,
  }),
)

const deviceToken = post(
  "SignIn.deviceToken",
  "/api/auth/device/token",
  Schema.Struct({ device_code: Secret }),
  Schema.Struct({ access_token: Secret, device_id: Schema.String, scopes: Scopes }),
)

const fail = (reason: SignInError["reason"], message: string) => new SignInError({ reason, message })

// A token that is stored on disk should not be able to manage accounts.
const isEveryday = (scope: string): boolean => !/^(users|logs)\./.test(scope)

/** Makes a token from a password: with the given scopes, or else with the user's, less those over accounts and logs. */
export const createToken = (
  login: Login,
  options: { readonly name: string; readonly scopes?: ReadonlyArray<string> | undefined },
): Effect.Effect<IssuedToken, AuthError, Services> =>
  Effect.gen(function* () {
    const send = yield* makeSend
    const { headers } = yield* grantScopes(send, login, ["me.write"])
    const scopes = options.scopes ?? (yield* send(me, headers)).oauth_scopes.filter(isEveryday)
    return yield* Effect.mapBoth(send(create({ name: options.name, scopes }), headers), {
      onSuccess: issued,
      onFailure: (error) =>
        detailOf(error)?.startsWith("Maximum of")
          ? fail("Forbidden", "This user has as many client tokens as RomM allows. Delete one in the web app.")
          : explainRefusal(login.username)(error),
    })
  }).pipe(toAuthError)

/** Has a token with the scope `me.write` delete itself. If RomM refuses the token, it is gone already. */
export const revokeToken = (token: Text, id: number): Effect.Effect<void, AuthError, Services> =>
  Effect.flatMap(makeSend, (send) => send(Endpoint.retry(revoke({ id }), false), bearer(token))).pipe(
    Effect.catchIf(
      (error) => [401, 403].includes(statusOf(error) ?? 0) && detailOf(error) !== undefined,
      () => Effect.void,
    ),
    toAuthError,
  )

/** The id of the newest token of a device. The device flow does not tell it, and revoking needs it. */
export const findTokenId = ({ token, deviceId }: IssuedToken): Effect.Effect<number | undefined, never, Services> =>
  Effect.flatMap(makeSend, (send) => send(list, bearer(token))).pipe(
    Effect.map((all) => all.flatMap(({ id, device_id }) => (device_id === deviceId ? [id] : []))),
    Effect.orElseSucceed(() => []),
    Effect.map((ids) => (ids.length === 0 ? undefined : Math.max(...ids))),
  )

/** Trades a pairing code from the web app for its token. */
export const exchangeCode = (typed: Text): Effect.Effect<IssuedToken, AuthError, Services> =>
  Effect.flatMap(makeSend, (send) =>
    Effect.mapBoth(send(exchange({ code: Redacted.make(reveal(typed).replace(/[\s-]/g, "").toUpperCase()) })), {
      onSuccess: issued,
      onFailure: (error) =>
        [403, 404].includes(statusOf(error) ?? 0) && detailOf(error) !== undefined
          ? fail("Rejected", "The pairing code is wrong, used or over a minute old. Make a new one in the web app.")
          : error,
    }),
  ).pipe(toAuthError)

// Every scope that RomM 5.0 knows, bar those over accounts. The approval page trims them to the user's own.
const deviceScopes = ["me", "roms", "roms.user", "platforms", "assets", "devices", "firmware", "collections"]
  .flatMap((resource) => [`${resource}.read`, `${resource}.write`])
  .concat("tasks.run")

// These came with 5.1, and 5.0 refuses a scope that it does not know.
const laterScopes = ["playlists.read", "playlists.write"]

// Before 5.0 the route is missing, and the CSRF check answers first.
const explainInit = (error: HttpError): SignInError | HttpError =>
  error._tag === "StatusError" && ([404, 405].includes(error.status) || /CSRF/.test(Redacted.value(error.body)))
    ? fail("Unsupported", "This server has no device flow, which came with RomM 5.0. Use a pairing code or a password.")
    : error

/** Shows a code, and waits until someone approves it in the web app. */
export const authorizeDevice = (options: DeviceOptions): Effect.Effect<IssuedToken, AuthError, Services> =>
  Effect.gen(function* () {
    const { baseUrl } = yield* RommConfig
    const send = yield* makeSend
    const start = (requested_scopes: ReadonlyArray<string>) =>
      send(
        deviceInit({
          client_device_identifier: options.identifier ?? options.name,
          name: options.name,
          client: "romm-effect",
          client_version: version,
          requested_scopes,
        }),
      )
    const started = yield* start(options.scopes ?? [...deviceScopes, ...laterScopes]).pipe(
      Effect.catchIf(
        (error) => options.scopes === undefined && statusOf(error) === 422,
        () => start(deviceScopes),
      ),
      Effect.mapError(explainInit),
    )
    const deadline = (yield* Clock.currentTimeMillis) + started.expires_in * 1000
    yield* options.onCode({
      code: started.user_code,
      url: baseUrl + started.verification_path_complete,
      expiresIn: Duration.seconds(started.expires_in),
    })

    let interval = Math.max(started.interval, 1)
    while ((yield* Clock.currentTimeMillis) < deadline) {
      yield* Effect.sleep(Duration.seconds(interval))
      const answer = yield* Effect.either(send(deviceToken({ device_code: started.device_code })))
      if (answer._tag === "Right") {
        return { token: answer.right.access_token, scopes: answer.right.scopes, deviceId: answer.right.device_id }
      }
      const detail = detailOf(answer.left)
      if (detail === "expired_token") break
      if (detail === "access_denied") return yield* fail("Denied", "The sign-in was denied in the web app.")
      // RFC 8628, section 3.5.
      if (detail === "slow_down" || statusOf(answer.left) === 429) interval += 5
      else if (detail !== "authorization_pending" && !Retry.isTransient(answer.left)) return yield* answer.left
    }
    return yield* fail("Expired", "Nobody approved the code in time. Start again for a new one.")
  }).pipe(toAuthError)
