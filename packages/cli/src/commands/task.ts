import * as Args from "@effect/cli/Args"
import * as Command from "@effect/cli/Command"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as NodeRomm from "#node/NodeRomm"
import * as Tasks from "#romm/generated/Tasks"
import { RommClient } from "#romm/RommClient"
import * as ServerTask from "#romm/ServerTask"
import { common } from "../flags.js"
import { print, printJson, printTable } from "../output.js"
import type { Subcommand } from "../subcommand.js"

const flags = {
  name: Args.text({ name: "NAME" }).pipe(
    Args.withDescription("The task to run. Without one, those that can be run are listed."),
    Args.optional,
  ),
  ...common,
}

/** `romm task`. */
export const task: Subcommand<"task", typeof flags> = Command.make("task", flags, ({ json, name, server }) =>
  Effect.gen(function* () {
    if (Option.isSome(name)) {
      const status = yield* ServerTask.run(name.value)
      return yield* json ? printJson(status) : print(`${status.status}  ${status.task_name}`)
    }
    const tasks = Object.values(yield* (yield* RommClient).call(Tasks.list())).flat()
    yield* printTable(
      tasks.filter((task) => task.manual_run && task.enabled),
      { json, columns: { NAME: (task) => task.name, TITLE: (task) => task.title } },
    )
  }).pipe(Effect.provide(NodeRomm.layer(server))),
).pipe(Command.withDescription("Run one of the server's tasks, and wait for it."))
