import * as Effect from "effect/Effect"
import * as Num from "effect/Number"
import * as Option from "effect/Option"
import { stateLayoutOf } from "#device/shared/DeviceFolders"
import * as SaveStates from "#saves/SaveStates"
import * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import * as Operand from "../commandLine/Operand.js"
import * as Value from "../commandLine/Value.js"
import { cores, dir, folders } from "../flags/folders.js"
import { romName } from "../flags/games.js"
import { gamesFolderOf, romIdOnDevice } from "../onDevice.js"
import { serverCommand } from "../serverCommand.js"
import { bytes, time } from "../terminal/format.js"
import { print, printJson, printTable } from "../terminal/output.js"

const list = serverCommand({
  name: "list",
  description: "List save states, the latest first.",
  input: { rom: Flag.optional("--rom", romName, "Only those of this ROM.") },
  run: ({ json, rom }) =>
    Effect.gen(function* () {
      const rom_id = rom === undefined ? undefined : yield* romIdOnDevice(rom)
      yield* printTable(yield* SaveStates.list({ rom_id }), json, {
        ID: (state) => state.id,
        ROM: (state) => state.rom_id,
        UPDATED: (state) => time(state.updated_at),
        SIZE: (state) => bytes(state.file_size_bytes),
        EMULATOR: (state) => state.emulator ?? "",
        NAME: (state) => state.file_name,
      })
    }),
})

const upload = serverCommand({
  name: "upload",
  description: "Upload a save state.",
  input: {
    path: Operand.required(Value.file("FILE"), "The save state."),
    rom: Flag.required("--rom", romName, "The ROM that it belongs to."),
    emulator: Flag.optional("--emulator", Value.text("NAME"), "The emulator that made it."),
    name: Flag.optional("--name", Value.text("NAME"), "Another name for it on the server."),
    overwrite: Flag.toggle("--overwrite", "Replace the ROM's save state of that name."),
  },
  run: ({ json, path, rom, emulator, name, overwrite }) =>
    Effect.gen(function* () {
      const state = yield* SaveStates.upload(path, { emulator, name, overwrite, rom_id: yield* romIdOnDevice(rom) })
      yield* json ? printJson(state) : print(`uploaded    ${state.file_name} as save state ${state.id}`)
    }),
})

const stateId = Value.make("ID", "a whole number", (text) => Option.filter(Num.parse(text), Number.isSafeInteger))

const download = serverCommand({
  name: "download",
  description: "Download a save state, backing up any that it replaces.",
  input: {
    id: Operand.required(stateId, "The save state, as listed."),
    directory: dir("save states"),
    folders,
    cores,
  },
  run: ({ json, id, directory, folders, cores }) =>
    Effect.gen(function* () {
      const { device, ...folder } = yield* gamesFolderOf(directory, folders)
      const layout = Option.isSome(device) ? yield* stateLayoutOf(device.value, cores) : undefined
      const { path, backup } = yield* SaveStates.download(id, { ...folder, layout })
      const before = backup === undefined ? [] : [`  the file before: ${backup}`]
      yield* json ? printJson({ path, backup }) : print(`downloaded  ${path}`, ...before)
    }),
})

export const states: Command.Command = Command.group({
  name: "states",
  description: "List, upload and download save states.",
  subcommands: [download, list, upload],
})
