/** The timeout of one attempt. */
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { TimeoutError } from "../HttpError.js"
import type { Bytes } from "../shared/Bytes.js"
import type { RequestPlan } from "./requestPlan.js"
import { timeoutFail } from "./timer.js"

const timedOut = ({ hop, timeout }: RequestPlan): TimeoutError => new TimeoutError({ request: hop.request, timeout })

/** Fails an attempt that outlasts the plan's timeout. */
export const withTimeout = <A, E>(
  plan: RequestPlan,
  attempt: Effect.Effect<A, E>,
): Effect.Effect<A, E | TimeoutError> => timeoutFail(attempt, plan.timeout, () => timedOut(plan))

/** Fails a body that outlasts the timeout of its attempt, which began at `start`. */
export const streamWithTimeout = <E>(plan: RequestPlan, start: number, stream: Bytes<E>): Bytes<E | TimeoutError> =>
  Stream.interruptWhen(
    stream,
    Clock.currentTimeMillis.pipe(
      Effect.flatMap((now) => Effect.sleep(Duration.subtract(plan.timeout, now - start))),
      Effect.zipRight(Effect.failSync(() => timedOut(plan))),
    ),
  )
