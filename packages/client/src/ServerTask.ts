/** The server's maintenance tasks, run and awaited. `Tasks.list` tells which there are. */
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Tasks from "./generated/Tasks.js"
import { pollTask } from "./internal/pollTask.js"
import { RommClient } from "./RommClient.js"
import type { RommError } from "./RommError.js"

/** A task ended as `failed`, `stopped` or `canceled`. */
export class TaskFailed extends Data.TaggedError("TaskFailed")<{ readonly task: Tasks.TaskStatus }> {
  override get message(): string {
    return `The task "${this.task.task_name}" ended as ${this.task.status}. The server's log says why.`
  }
}

/** Waits until the task with this id has finished. Interrupting this leaves it running, as RomM cannot stop one. */
export const wait = (id: string): Effect.Effect<Tasks.TaskStatus, TaskFailed | RommError, RommClient> =>
  Effect.gen(function* () {
    const task = yield* pollTask(yield* RommClient, id)
    return task.status === "finished" ? task : yield* new TaskFailed({ task })
  })

/** Runs a task by its name, with any arguments that it takes, and waits until it has finished. */
export const run = (
  name: string,
  options?: { readonly arguments?: Readonly<Record<string, unknown>> | undefined },
): Effect.Effect<Tasks.TaskStatus, TaskFailed | RommError, RommClient> =>
  RommClient.pipe(
    Effect.flatMap((romm) => romm.call(Tasks.run({ task_name: name, body: options?.arguments }))),
    Effect.flatMap(({ task_id }) => wait(task_id)),
  )
