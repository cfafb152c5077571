/** The OAuth password grant, and the refresh of its token. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Redacted from "effect/Redacted"
import * as Schema from "effect/Schema"
import type * as Scope from "effect/Scope"
import * as Body from "#http/Body"
import * as Endpoint from "#http/Endpoint"
import * as Retry from "#http/Retry"
import { callRetry } from "#http/shared/CallRetry"
import { countedRetries } from "#http/shared/RequestMetrics"
import type { Service } from "../../RommAuth.js"
import { bearer } from "../../shared/FixedCredentials.js"
import type { Login } from "../../shared/SignIn.js"
import { Secret } from "../prelude.js"
import { explainRefusal, makeSend, me, probe, type Send, type Services, type Step } from "./routes.js"
import { type IssuedCredentials, shareCredentials } from "./sharedCredentials.js"

const token = Endpoint.make({
  name: "SignIn.token",
  method: "POST",
  path: "/api/token",
  body: Body.form(
    Schema.Union(
      Schema.Struct({
        grant_type: Schema.Literal("password"),
        username: Schema.String,
        password: Secret,
        scope: Schema.String,
      }),
      Schema.Struct({ grant_type: Schema.Literal("refresh_token"), refresh_token: Secret }),
    ),
  ),
  result: Endpoint.json(
    Schema.Struct({ access_token: Secret, refresh_token: Schema.optional(Secret), expires: Schema.Number }),
  ),
})

/** An access token with what replaces it. */
export interface Grant extends IssuedCredentials {
  readonly refreshToken: Redacted.Redacted<string> | undefined
  /** Its scopes, if they were all that the user had. A refresh keeps them, whatever the user has gained since. */
  readonly allScopes?: ReadonlyArray<string> | undefined
}

const request = (send: Send, body: Parameters<typeof token>[0]["body"], allScopes: Grant["allScopes"]) =>
  Effect.gen(function* () {
    const asked = yield* Clock.currentTimeMillis
    const { access_token, refresh_token, expires } = yield* send(token({ body }))
    const headers = bearer(access_token)
    const margin = Math.min(60, expires / 2)
    return {
      headers,
      refreshToken: refresh_token,
      allScopes,
      renewAt: asked + (expires - margin) * 1000,
      check: probe(send, headers, allScopes),
    }
  })

/** Trades the password for a token with these scopes, and with `me.read` so that it can be probed. */
export const grantScopes = (
  send: Send,
  login: Login,
  scopes: ReadonlyArray<string>,
  allScopes?: Grant["allScopes"],
): Step<Grant> => {
  const scope = [...new Set(["me.read", ...scopes])].join(" ")
  return request(send, { grant_type: "password", ...login, scope }, allScopes).pipe(
    // Unlike most POSTs, this one does no harm twice.
    Effect.retry(countedRetries(callRetry(), Retry.isTransient)),
    Effect.mapError(explainRefusal(login.username)),
  )
}

// A token has only the scopes asked for, and asking for one that the user's role lacks fails the whole grant.
const grantAll = (send: Send, login: Login) =>
  grantScopes(send, login, []).pipe(
    Effect.flatMap(({ headers }) => send(me, headers)),
    Effect.flatMap(({ oauth_scopes }) => grantScopes(send, login, oauth_scopes, oauth_scopes)),
  )

/** Signs in on first use. A refresh token works once, so whenever a refresh fails, the password takes over. */
export const makeGrant = (
  login: Login,
  scopes: ReadonlyArray<string> | undefined,
): Effect.Effect<Service, never, Services | Scope.Scope> =>
  Effect.gen(function* () {
    const send = yield* makeSend
    const signIn = scopes === undefined ? grantAll(send, login) : grantScopes(send, login, scopes)
    const credentials = yield* shareCredentials<Grant>((previous) =>
      previous?.refreshToken === undefined
        ? signIn
        : request(send, { grant_type: "refresh_token", refresh_token: previous.refreshToken }, previous.allScopes).pipe(
            Effect.orElse(() => signIn),
          ),
    )
    return { method: "password grant", login, credentials }
  })
