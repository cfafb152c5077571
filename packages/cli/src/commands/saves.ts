import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as SaveSync from "#saves/SaveSync"
import * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import * as Operand from "../commandLine/Operand.js"
import * as Value from "../commandLine/Value.js"
import { CommandError } from "../errors.js"
import { dir } from "../flags/folders.js"
import { romNames } from "../flags/games.js"
import { prefer, saveFlags } from "../flags/saves.js"
import { gamesOn, romIdOnDevice, syncOptionsAt } from "../onDevice.js"
import { reportSaves } from "../reports/saves.js"
import { serverCommand } from "../serverCommand.js"
import { bytes, time } from "../terminal/format.js"
import { printTable } from "../terminal/output.js"
import { hooks } from "./play.js"

const directory = dir("games")
const dryRun = Flag.toggle("--dry-run", "Print what would happen, and change nothing.")

const sync = serverCommand({
  name: "sync",
  description: "Upload and download saves, keeping both sides of a conflict.",
  input: {
    directory,
    saves: saveFlags,
    prefer,
    roms: romNames("Only the saves of these ROMs, by id or by path."),
    presentOnly: Flag.toggle("--present-only", "Download saves only for games that are in the folder."),
    dryRun,
  },
  run: ({ json, server: _, saves, ...flags }) =>
    Effect.gen(function* () {
      const { device, ...options } = yield* syncOptionsAt(flags.directory, saves)
      const events = SaveSync.events({
        ...flags,
        ...options,
        presentOnly: flags.presentOnly || Option.isSome(device),
        ...(yield* gamesOn(device, flags.roms)),
      })
      yield* reportSaves(events, { json, dryRun: flags.dryRun })
    }),
})

const list = serverCommand({
  name: "list",
  description: "List every version of the saves on the server.",
  input: { roms: romNames("Only those of these ROMs, by id or by path.") },
  run: ({ json, roms }) =>
    Effect.gen(function* () {
      const ids = yield* Effect.forEach(roms, romIdOnDevice)
      yield* printTable(yield* SaveSync.list({ roms: ids }), json, {
        ID: ({ id }) => id,
        GAME: ({ game, rom_id }) => game ?? `ROM ${rom_id}`,
        SLOT: ({ slot }) => slot ?? "-",
        VERSION: ({ isLatest }) => (isLatest ? "latest" : "earlier"),
        UPDATED: ({ updated_at }) => time(updated_at),
        SIZE: ({ size }) => bytes(size),
        DEVICE: ({ device }) => device ?? "-",
        NAME: ({ file_name }) => file_name,
      })
    }),
})

const restore = serverCommand({
  name: "restore",
  description: "Play on from any version, after a backup of the save that it replaces.",
  input: {
    id: Operand.required(Value.positive("ID"), "The version, as listed."),
    directory,
    saves: saveFlags,
    dryRun,
  },
  run: ({ id, json, saves, dryRun, directory }) =>
    Effect.gen(function* () {
      const outcomes = yield* SaveSync.restore(id, { ...(yield* syncOptionsAt(directory, saves)), dryRun })
      yield* reportSaves(Stream.fromIterable(outcomes), { json, dryRun, isRestore: true })
      if (!outcomes.some(({ _tag, save_id }) => _tag === "Downloaded" && save_id === id)) {
        return yield* new CommandError({ message: `Save ${id} was not restored.` })
      }
    }),
})

export const saves: Command.Command = Command.group({
  name: "saves",
  description: "Sync, list and restore saves.",
  subcommands: [sync, list, restore, ...hooks],
})
