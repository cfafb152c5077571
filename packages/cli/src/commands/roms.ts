import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Rom } from "#client/generated/Roms"
import { isPhysical, romPathOf } from "#client/shared/RomPlace"
import * as UnusableRom from "#client/shared/UnusableRom"
import * as Library from "#library/Library"
import type * as Command from "../commandLine/Command.js"
import { AlreadyReported } from "../errors.js"
import { selection, selectionOf } from "../flags/games.js"
import { serverCommand } from "../serverCommand.js"
import { bytes } from "../terminal/format.js"
import { printJson, printStderr, printTable } from "../terminal/output.js"

const sizeOf = (rom: Rom): string => (UnusableRom.isReadable(rom, "fs_size_bytes") ? bytes(rom.fs_size_bytes) : "?")

const nameOf = (rom: Rom): string => {
  if (isPhysical(rom)) return `${rom.fs_name}  (physical)`
  return romPathOf(rom).join("/") + (rom.missing_from_fs ? "  (missing on the server)" : "")
}

// Column widths depend on every row, so the rows are collected, without the ROMs' other fields.
const printRows = Effect.fnUntraced(function* <E, R>(roms: Stream.Stream<Rom, E, R>) {
  const cellsOf = (rom: Rom) => [rom.id, rom.platform_fs_slug, sizeOf(rom), nameOf(rom)] as const
  const rows = Chunk.toReadonlyArray(yield* Stream.runCollect(Stream.map(roms, cellsOf)))
  yield* printTable(rows, false, {
    ID: (row) => row[0],
    PLATFORM: (row) => row[1],
    SIZE: (row) => row[2],
    NAME: (row) => row[3],
  })
})

export const roms: Command.Command = serverCommand({
  name: "roms",
  description: "List ROMs: all of them, or a selection.",
  input: { selection },
  run: ({ json, selection }) =>
    Effect.gen(function* () {
      let failures = 0
      const isUsable = (rom: Rom) => {
        const unusable = UnusableRom.check(rom, ["id", "fs_name", "platform_fs_slug"])
        if (unusable === undefined) return Effect.succeed(true)
        failures++
        return Effect.as(printStderr(`${UnusableRom.describe(unusable)}. ${UnusableRom.remedy}`), false)
      }
      const roms = Stream.mapChunksEffect(Library.select({ ...(yield* selectionOf(selection)), all: true }), (page) =>
        Effect.map(Effect.filter(page, isUsable), Chunk.unsafeFromArray),
      )
      yield* json ? Stream.runForEach(roms, printJson) : printRows(roms)
      if (failures > 0) return yield* new AlreadyReported()
    }),
})
