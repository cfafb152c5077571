/** Waiting for a task on the server. */
import * as Effect from "effect/Effect"
import * as Schedule from "effect/Schedule"
import * as Endpoint from "#http/Endpoint"
import { callRetry } from "#http/shared/CallRetry"
import * as Tasks from "../generated/Tasks.js"
import type { Service as Client } from "../RommClient.js"
import type { RommError } from "../RommError.js"

const hasEnded = ({ status }: Tasks.TaskStatus): boolean =>
  ["finished", "failed", "stopped", "canceled"].includes(status)

/** Asks for a task's status until it has ended, in whatever way. `onStatus` sees each answer. */
export const pollTask = (
  romm: Client,
  id: string,
  onStatus: (task: Tasks.TaskStatus) => void = () => {},
): Effect.Effect<Tasks.TaskStatus, RommError> => {
  const poll = Endpoint.retry(Tasks.getStatus({ task_id: id }), callRetry(6))
  const schedule = Schedule.union(Schedule.exponential("100 millis"), Schedule.spaced("2 seconds"))
  return Effect.repeat(Effect.tap(romm.call(poll), onStatus), Schedule.zipLeft(Schedule.recurUntil(hasEnded), schedule))
}
