import { FileSystem } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import { deviceAt } from "#device/shared/DeviceFolders"
import * as NodeRomm from "#node/NodeRomm"
import { expandHome } from "#node/shared/SettingsPaths"
import * as Play from "#saves/Play"
import { forCommand } from "../commandAdvice.js"
import * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import type * as Input from "../commandLine/Input.js"
import * as Operand from "../commandLine/Operand.js"
import * as Value from "../commandLine/Value.js"
import { runEmulator } from "../emulator.js"
import { ExitStatus } from "../errors.js"
import { common } from "../flags/common.js"
import { prefer, saveFlags, saveOptionsOf } from "../flags/saves.js"
import { gamePathOn } from "../onDevice.js"
import { reportPlay } from "../reports/saves.js"
import { printStderr } from "../terminal/output.js"

const input = {
  game: Operand.required(Value.file("GAME_PATH"), "The file that the emulator is given."),
  directory: Flag.optional(
    ["--dir", "--to"],
    Value.folder,
    "The folder of games. Default: found from the game's path.",
  ),
  saves: saveFlags,
  prefer,
  ...common,
}

/** ES-DE gives its scripts a path with a shell's escapes in it. */
const gamePath = Effect.fnUntraced(function* (typed: string) {
  const fs = yield* FileSystem
  const path = yield* expandHome(typed)
  const unescaped = path.replace(/\\(.)/g, "$1")
  const exists = (path: string) => Effect.isSuccess(fs.access(path))
  return !(yield* exists(path)) && (yield* exists(unescaped)) ? unescaped : path
})

/** The options and the services of both halves. */
const prepare = Effect.fnUntraced(function* (flags: Input.Values<typeof input>, core?: string) {
  const game = yield* gamePath(flags.game)
  const directory = flags.directory && (yield* expandHome(flags.directory))
  const device = yield* deviceAt(directory ?? game)
  const options: Play.Options = {
    directory,
    ...(yield* saveOptionsOf(device, flags.saves, core)),
    game: yield* gamePathOn(device, game),
    prefer: flags.prefer,
  }
  return { options, services: yield* Layer.build(NodeRomm.layer(flags.server)) }
})

/** The core in RetroArch's `-L FILE` or `--libretro=FILE`. */
const coreIn = (command: ReadonlyArray<string>): string | undefined => {
  const core = command.flatMap((word, at) =>
    word === "-L" || word === "--libretro"
      ? (command[at + 1] ?? [])
      : (/^(?:-L|--libretro=)(.+)/.exec(word)?.[1] ?? []),
  )[0]
  return core === undefined || core.includes("_libretro") ? core : `${core}_libretro`
}

export const play: Command.Command = Command.make({
  name: "play",
  description: "Sync a game's saves, run its emulator, sync again, and record the play time.",
  input: { ...input, command: Operand.trailing(Value.file("COMMAND"), "The emulator and all its arguments.") },
  run: ({ command, ...flags }) =>
    Effect.gen(function* () {
      const prepared = yield* Effect.either(prepare(flags, coreIn(command)))
      if (Either.isLeft(prepared)) yield* printStderr(`romm: The saves are not synced: ${forCommand(prepared.left)}`)
      else if (prepared.right.options.layout === undefined && /retroarch[^\\/]*$/i.test(command[0] ?? "")) {
        yield* printStderr("romm: RetroArch may keep its saves elsewhere. Name its settings with --retroarch CFG.")
      }
      const emulator = runEmulator(command)
      const status = yield* Either.match(prepared, {
        onLeft: () => emulator,
        onRight: ({ options, services }) =>
          Effect.provide(
            Play.run(emulator, { ...options, onReport: (report) => reportPlay(report, flags.json) }),
            services,
          ),
      }).pipe(Effect.catchAll(({ message, status }) => Effect.as(printStderr(`romm: ${message}`), status)))
      if (status !== 0) return yield* new ExitStatus({ status })
    }).pipe(Effect.scoped),
})

const half = (name: string, description: string, run: typeof Play.start): Command.Command =>
  Command.make({
    name,
    description,
    input,
    run: (flags) =>
      prepare(flags).pipe(
        Effect.flatMap(({ options, services }) => Effect.provide(run(options), services)),
        Effect.flatMap((report) => reportPlay(report, flags.json)),
        Effect.scoped,
      ),
  })

/** `romm saves game-start` and `romm saves game-end`: the halves of `play`, for a frontend's hooks. */
export const hooks: ReadonlyArray<Command.Command> = [
  half("game-start", "Before a game: sync its saves, and note the time.", Play.start),
  half("game-end", "After a game: sync its saves, and record the play time.", Play.end),
]
