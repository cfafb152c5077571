/** One attempt of a call: adds credentials, follows redirects, and resends if the credentials are renewed. */
import * as Clock from "effect/Clock"
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import type { Credentials } from "../EndpointClient.js"
import { InvalidRequest, type RequestError } from "../HttpError.js"
import { headerProblem, mergeHeaders } from "./headers.js"
import type { Values } from "./input.js"
import { type Hop, redirectOf } from "./redirect.js"
import type { RequestPlan } from "./requestPlan.js"
import type { ConnectionHandle, RawResponse, Send } from "./sender.js"

/** Prints a line on stderr for each request that is sent, redirects and retries included. */
export const withRequestLog =
  (send: Send): Send =>
  (hop, connection) =>
    Effect.flatMap(Clock.currentTimeMillis, (start) => {
      const log = (outcome: string | number) =>
        Effect.flatMap(Clock.currentTimeMillis, (end) =>
          Console.error(`${hop.method} ${hop.address.shown} -> ${outcome} (${end - start} ms)`),
        )
      return send(hop, connection).pipe(
        Effect.tapBoth({
          onSuccess: (raw) => log(raw.response.status),
          onFailure: (error) => log(error._tag === "NetworkError" ? error.detail : error._tag),
        }),
        Effect.onInterrupt(() => log("given up")),
      )
    })

// Some servers, RomM among them, answer 500 to a token that has expired.
const mayMeanBadCredentials = (status: number): boolean => status === 401 || status === 403 || status === 500

/** One attempt up to the final response's headers: with credentials, through redirects, and again if they are renewed. */
export const sendAttempt = <E>(
  send: Send,
  credentials: Effect.Effect<Credentials<E>, E> | undefined,
  plan: RequestPlan,
  connection: ConnectionHandle,
): Effect.Effect<RawResponse, RequestError | E> => {
  const follow = (hop: Hop): Effect.Effect<RawResponse, RequestError> =>
    Effect.flatMap(send(hop, connection), (raw) => {
      const redirect = redirectOf(hop, raw.response.status, raw.headers.location)
      return redirect === undefined
        ? Effect.succeed(raw)
        : Effect.flatMap(Effect.zipRight(connection.release, redirect), follow)
    })

  const sendWith = (secrets: Values) => {
    const headers = mergeHeaders([plan.baseHeaders, secrets, plan.hop.headers])
    const problem = headerProblem(headers)
    return problem === undefined
      ? follow({ ...plan.hop, headers })
      : Effect.fail(new InvalidRequest({ request: plan.hop.request, problem }))
  }
  if (credentials === undefined || !plan.sameOrigin) return sendWith({})

  return Effect.flatMap(credentials, ({ headers, renew }) =>
    Effect.flatMap(sendWith(headers), (raw) => {
      const { status } = raw.response
      // After a POST that was redirected to a GET, the POST itself has been accepted and must not be sent again.
      const refused = mayMeanBadCredentials(status) && !raw.hop.leftOrigin && raw.hop.method === plan.hop.method
      if (!refused || renew === undefined) return Effect.succeed(raw)
      return Effect.gen(function* () {
        const renewed = yield* renew(status, { method: raw.hop.method, headers: raw.headers })
        if (!renewed || plan.hop.upload?.canRepeat() === false) return raw
        yield* connection.release
        return yield* sendWith((yield* credentials).headers)
      })
    }),
  )
}
