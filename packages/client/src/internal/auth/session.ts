/** The session cookie of RomM's web app, with the CSRF token that writes need beside it. */
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import * as Endpoint from "#http/Endpoint"
import type { Service } from "../../RommAuth.js"
import { RommConfig } from "../../RommConfig.js"
import { SignInError } from "../../SignInError.js"
import { basic } from "../../shared/FixedCredentials.js"
import { runInFinalizer } from "../../shared/RunInFinalizer.js"
import type { SecretHeaders } from "../../shared/SecretHeaders.js"
import type { Login } from "../../shared/SignIn.js"
import { explainRefusal, makeSend, me, probe, type Services, type Step } from "./routes.js"
import { type IssuedCredentials, shareCredentials } from "./sharedCredentials.js"

const logIn = Endpoint.make({ name: "SignIn.login", method: "POST", path: "/api/login", result: Endpoint.response })()

const logOut = Endpoint.make({ name: "SignIn.logout", method: "POST", path: "/api/logout", result: Endpoint.none })()

const unsupported = (message: string) => new SignInError({ reason: "Unsupported", message })

/** Signs in on first use and again when the session ends. Closing the scope signs out. */
export const makeSession = (login: Login): Effect.Effect<Service, never, Services | Scope.Scope> =>
  Effect.gen(function* () {
    const config = yield* RommConfig
    const send = yield* makeSend
    // Ours replaces the configured Cookie header, so it carries the access proxy's cookies too.
    const proxyCookies = config.headers.cookie === undefined ? [] : [Redacted.value(config.headers.cookie)]
    const cookie = (...pairs: ReadonlyArray<string>) => Redacted.make([...proxyCookies, ...pairs].join("; "))

    let open: SecretHeaders | undefined
    // Best effort, so that no session lingers for two weeks after each run.
    yield* Effect.addFinalizer(() =>
      open === undefined ? Effect.void : runInFinalizer(send(Endpoint.timeout(logOut, "2 seconds"), open)),
    )

    const signIn: Step<IssuedCredentials> = Effect.gen(function* () {
      if (/\P{ASCII}/u.test(login.username + Redacted.value(login.password))) {
        return yield* unsupported("RomM opens sessions only for an ASCII username and password. Change the password.")
      }
      const answer = yield* Effect.mapError(send(logIn, basic(login)), explainRefusal(login.username))
      if (answer.cookies.romm_session === undefined) {
        return yield* unsupported(
          "Signing in gave no session cookie: a browser hides it and some proxies drop it. Check the address, or use a token.",
        )
      }
      const session = `romm_session=${answer.cookies.romm_session}`
      // A CSRF token is bound to its user, so it has to come from a request made inside the session.
      const { cookies } = yield* send(Endpoint.setResult(me, Endpoint.response), { cookie: cookie(session) })
      const csrf = cookies.romm_csrftoken
      const headers: SecretHeaders =
        csrf === undefined
          ? { cookie: cookie(session) }
          : { cookie: cookie(session, `romm_csrftoken=${csrf}`), "x-csrftoken": Redacted.make(csrf) }
      open = headers
      return { headers, renewAt: Number.POSITIVE_INFINITY, check: probe(send, headers) }
    })
    return { method: "session", login, credentials: yield* shareCredentials(() => signIn) }
  })
