/** The CSRF token that RomM wants with a write that has no `Authorization`, such as a password reset. */
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import * as Endpoint from "#http/Endpoint"
import type * as EndpointClient from "#http/EndpointClient"
import type { AuthError, Credentials } from "../../RommAuth.js"
import { makeSend, type Services } from "./routes.js"

// Every read that comes without the cookie is answered with one.
const anyRead = Endpoint.request("GET", "/api/heartbeat").pipe(Endpoint.retry(false))

// RomM's routes refuse in JSON. Its CSRF check, which runs before any of them, refuses in plain text.
const isCsrfRefusal = (status: number, refusal: EndpointClient.Refusal | undefined): boolean =>
  status === 403 &&
  refusal !== undefined &&
  !/^(GET|HEAD|OPTIONS)$/.test(refusal.method) &&
  /^text\/plain/.test(refusal.headers["content-type"] ?? "")

/** Adds a token to credentials that need one, from the first time that the server asks for it. */
export const withCsrfToken = (
  credentials: Effect.Effect<Credentials, AuthError>,
): Effect.Effect<Effect.Effect<EndpointClient.Credentials<AuthError>, AuthError>, never, Services> =>
  Effect.gen(function* () {
    const send = yield* makeSend
    let token: string | undefined

    const fetchToken = ({ headers }: Credentials) =>
      Effect.match(send(anyRead, headers), {
        onFailure: () => false,
        onSuccess: ({ cookies }) => {
          token = cookies.romm_csrftoken ?? token
          return cookies.romm_csrftoken !== undefined
        },
      })

    const headersOf = ({ headers }: Credentials): Credentials["headers"] => {
      if (token === undefined) return headers
      const others = headers.cookie
      const cookie = `${others === undefined ? "" : `${Redacted.value(others)}; `}romm_csrftoken=${token}`
      return { ...headers, cookie: Redacted.make(cookie), "x-csrftoken": Redacted.make(token) }
    }

    return Effect.map(credentials, (own): EndpointClient.Credentials<AuthError> => {
      if ("authorization" in own.headers || "x-csrftoken" in own.headers) return own
      return {
        headers: headersOf(own),
        renew: (status, refusal) =>
          Effect.flatMap(own.renew(status), (renewed) =>
            !renewed && isCsrfRefusal(status, refusal) ? fetchToken(own) : Effect.succeed(renewed),
          ),
      }
    })
  })
