import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Rom } from "#client/generated/Roms"
import { isPhysical, romPathOf } from "#client/shared/RomPlace"
import * as UnusableRom from "#client/shared/UnusableRom"
import * as Library from "#library/Library"
import * as NodeRomm from "#node/NodeRomm"
import * as Command from "../commandLine/Command.js"
import { AlreadyReported } from "../errors.js"
import { common } from "../flags/common.js"
import { selection, selectionOf } from "../flags/transfer.js"
import { bytes } from "../terminal/format.js"
import { printJson, printStderr, printTable } from "../terminal/output.js"

const sizeOf = (rom: Rom): string => (UnusableRom.isReadable(rom, "fs_size_bytes") ? bytes(rom.fs_size_bytes) : "?")

// Column widths depend on every row, so the rows are collected, without the ROMs' other fields.
const printRows = <E, R>(roms: Stream.Stream<Rom, E, R>) =>
  Stream.runCollect(Stream.map(roms, (rom) => [rom.id, rom.platform_fs_slug, sizeOf(rom), nameOf(rom)] as const)).pipe(
    Effect.flatMap((rows) =>
      printTable(Chunk.toReadonlyArray(rows), {
        json: false,
        columns: { ID: (row) => row[0], PLATFORM: (row) => row[1], SIZE: (row) => row[2], NAME: (row) => row[3] },
      }),
    ),
  )

const nameOf = (rom: Rom): string => {
  if (isPhysical(rom)) return `${rom.fs_name}  (physical)`
  return romPathOf(rom).join("/") + (rom.missing_from_fs ? "  (missing on the server)" : "")
}

/** `romm roms`. */
export const roms: Command.Command = Command.make({
  name: "roms",
  description: "List ROMs: all of them, or a selection.",
  input: { selection, ...common },
  run: ({ json, selection, server }) =>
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
    }).pipe(Effect.provide(NodeRomm.layer(server))),
})
