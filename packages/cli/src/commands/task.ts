import * as Prompt from "@effect/cli/Prompt"
import * as Effect from "effect/Effect"
import * as Tasks from "#client/generated/Tasks"
import * as RommClient from "#client/RommClient"
import * as ServerTask from "#client/ServerTask"
import type * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import * as Operand from "../commandLine/Operand.js"
import * as Value from "../commandLine/Value.js"
import { CommandError } from "../errors.js"
import { serverCommand } from "../serverCommand.js"
import { ask } from "../terminal/ask.js"
import { printable } from "../terminal/format.js"
import { print, printJson, printTable } from "../terminal/output.js"

const listTasks = Effect.map(RommClient.call(Tasks.list()), (groups) => Object.values(groups).flat())

/** Only the server knows which tasks destroy something, and an older one does not say. */
const confirmIfDestructive = Effect.fnUntraced(function* (name: string) {
  const task = (yield* listTasks).find((task) => task.name === name)
  if (task?.destructive !== true) return
  const message = printable(`"${task.title}" deletes or changes things for good. Run it?`)
  const isSure = yield* ask(Prompt.confirm({ message }), `${name} is destructive, so pass --yes to run it`)
  if (!isSure) return yield* new CommandError({ message: "The task was not run." })
})

export const task: Command.Command = serverCommand({
  name: "task",
  description: "Run one of the server's tasks, and wait for it.",
  input: {
    name: Operand.optional(Value.text("NAME"), "The task to run. Without one, those that can be run are listed."),
    yes: Flag.toggle("--yes", "Run a task that the server calls destructive, without asking."),
  },
  run: ({ json, name, yes }) =>
    Effect.gen(function* () {
      if (name !== undefined) {
        if (!yes) yield* confirmIfDestructive(name)
        const status = yield* ServerTask.run(name)
        return yield* json ? printJson(status) : print(`${status.status}  ${status.task_name}`)
      }
      const tasks = (yield* listTasks).filter((task) => task.manual_run && task.enabled)
      yield* printTable(tasks, json, {
        NAME: (task) => task.name,
        TITLE: (task) => (task.destructive ? `${task.title} (destructive)` : task.title),
      })
    }),
})
