import * as Clock from "effect/Clock"
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import type { Credentials } from "../EndpointClient.js"
import { InvalidRequest, type RequestError } from "../HttpError.js"
import { headerProblem, mergeHeaders } from "./headers.js"
import type { Values } from "./input.js"
import type { Plan } from "./plan.js"
import { type Hop, redirectOf } from "./redirect.js"
import type { Answer, Wire } from "./wire.js"

/** Prints a line on stderr for each request on the wire. */
export const verbosely = (wire: Wire): Wire => ({
  ...wire,
  send: (hop, bulk) =>
    Effect.flatMap(Clock.currentTimeMillis, (start) => {
      const log = (outcome: string | number) =>
        Effect.flatMap(Clock.currentTimeMillis, (end) =>
          Console.error(`${hop.method} ${hop.address.shown} -> ${outcome} (${end - start} ms)`),
        )
      return wire.send(hop, bulk).pipe(
        Effect.tapBoth({
          onSuccess: (answer) => log(answer.response.status),
          onFailure: (error) => log(error._tag === "NetworkError" ? error.detail : error._tag),
        }),
        Effect.onInterrupt(() => log("given up")),
      )
    }),
})

/** An answer, and the way to free its connection before the enclosing Scope closes. */
interface Held {
  readonly answer: Answer
  readonly release: Effect.Effect<void>
}

const follow = (wire: Wire, hop: Hop, bulk: boolean): Effect.Effect<Held, RequestError, Scope.Scope> =>
  Effect.gen(function* () {
    const scope = yield* Scope.fork(yield* Effect.scope, ExecutionStrategy.sequential)
    const release = Scope.close(scope, Exit.void)
    const answer = yield* Scope.extend(wire.send(hop, bulk), scope)
    const redirect = redirectOf(hop, answer.response.status, answer.headers.location)
    if (redirect === undefined) return { answer, release }
    yield* release
    return yield* follow(wire, yield* redirect, bulk)
  })

// Some servers, RomM among them, answer 500 to a token that has expired.
const mayBeRejection = (status: number): boolean => status === 401 || status === 403 || status === 500

/** One attempt up to the final response's headers: with credentials, through redirects, and again if they are renewed. */
export const exchange = <E>(
  wire: Wire,
  plan: Plan,
  bulk: boolean,
  credentials: Effect.Effect<Credentials<E>, E> | undefined,
): Effect.Effect<Answer, RequestError | E, Scope.Scope> => {
  const send = (secrets: Values) => {
    const headers = mergeHeaders([plan.baseHeaders, secrets, plan.hop.headers])
    const problem = headerProblem(headers)
    return problem === undefined
      ? follow(wire, { ...plan.hop, headers }, bulk)
      : Effect.fail(new InvalidRequest({ request: plan.hop.request, problem }))
  }
  if (credentials === undefined || !plan.atHome) return Effect.map(send({}), (held) => held.answer)

  return Effect.gen(function* () {
    const { headers, renew } = yield* credentials
    const { answer, release } = yield* send(headers)
    const { status } = answer.response
    // After a POST that was redirected to a GET, the POST itself has been accepted and must not be sent again.
    const refused = mayBeRejection(status) && !answer.hop.abroad && answer.hop.method === plan.hop.method
    if (!refused || renew === undefined || !(yield* renew(status)) || plan.hop.upload?.canRepeat() === false)
      return answer
    yield* release
    return (yield* send((yield* credentials).headers)).answer
  })
}
