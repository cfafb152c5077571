import * as Clock from "effect/Clock"
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import type { Credentials } from "../EndpointClient.js"
import { InvalidRequest, type RequestError } from "../HttpError.js"
import { headerProblem, mergeHeaders } from "./headers.js"
import type { Values } from "./input.js"
import type { Plan } from "./plan.js"
import { type Hop, redirectOf } from "./redirect.js"
import type { Answer, Lease, Wire } from "./wire.js"

/** Prints a line on stderr for each request on the wire. */
export const verbosely = (wire: Wire): Wire => ({
  ...wire,
  send: (hop, bulk, lease) =>
    Effect.flatMap(Clock.currentTimeMillis, (start) => {
      const log = (outcome: string | number) =>
        Effect.flatMap(Clock.currentTimeMillis, (end) =>
          Console.error(`${hop.method} ${hop.address.shown} -> ${outcome} (${end - start} ms)`),
        )
      return wire.send(hop, bulk, lease).pipe(
        Effect.tapBoth({
          onSuccess: (answer) => log(answer.response.status),
          onFailure: (error) => log(error._tag === "NetworkError" ? error.detail : error._tag),
        }),
        Effect.onInterrupt(() => log("given up")),
      )
    }),
})

// Some servers, RomM among them, answer 500 to a token that has expired.
const mayBeRejection = (status: number): boolean => status === 401 || status === 403 || status === 500

/** One attempt up to the final response's headers: with credentials, through redirects, and again if they are renewed. */
export const exchange = <E>(
  wire: Wire,
  credentials: Effect.Effect<Credentials<E>, E> | undefined,
  plan: Plan,
  lease: Lease,
): Effect.Effect<Answer, RequestError | E> => {
  const follow = (hop: Hop): Effect.Effect<Answer, RequestError> =>
    Effect.flatMap(wire.send(hop, plan.bulk, lease), (answer) => {
      const redirect = redirectOf(hop, answer.response.status, answer.headers.location)
      return redirect === undefined
        ? Effect.succeed(answer)
        : Effect.flatMap(Effect.zipRight(lease.release, redirect), follow)
    })

  const send = (secrets: Values) => {
    const headers = mergeHeaders([plan.baseHeaders, secrets, plan.hop.headers])
    const problem = headerProblem(headers)
    return problem === undefined
      ? follow({ ...plan.hop, headers })
      : Effect.fail(new InvalidRequest({ request: plan.hop.request, problem }))
  }
  if (credentials === undefined || !plan.atHome) return send({})

  return Effect.flatMap(credentials, ({ headers, renew }) =>
    Effect.flatMap(send(headers), (answer) => {
      const { status } = answer.response
      // After a POST that was redirected to a GET, the POST itself has been accepted and must not be sent again.
      const refused = mayBeRejection(status) && !answer.hop.abroad && answer.hop.method === plan.hop.method
      if (!refused || renew === undefined) return Effect.succeed(answer)
      return Effect.gen(function* () {
        if (!(yield* renew(status)) || plan.hop.upload?.canRepeat() === false) return answer
        yield* lease.release
        return yield* send((yield* credentials).headers)
      })
    }),
  )
}
