import * as Fs from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import * as Library from "#library/Library"
import * as Mirror from "#mirror/Mirror"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { scratch } from "../../../test/support/process.js"
import { folderAt } from "../../mirror/test/support.js"
import { connect, everything, libraryOf, setUp } from "./support.js"

const library = libraryOf("roms/gb/A.gb", "bios/gb/boot.bin")
const read = (path) => Fs.readFileSync(path, "utf8")

it.scopedLive("a download keeps a patched ROM and patched firmware, and says where", () =>
  Effect.gen(function* () {
    const { directory, download, use } = yield* setUp({ library })
    const local = folderAt(directory)
    local.write("gb/A.gb", "roms/gb/!.gb")
    local.write("bios/gb/boot.bin", "patched")
    const [rom] = yield* (yield* download(everything)).await
    const [bios] = yield* (yield* use(Library.downloadFirmware({ directory }))).await
    expect([rom.path, rom.backup, bios.backup].map(read)).toEqual(["roms/gb/A.gb", "roms/gb/!.gb", "patched"])
    expect(rom.backup.startsWith(local.at(".romm/replaced"))).toBe(true)
  }),
)

it.scopedLive("a forced download keeps a file only if it differs", () =>
  Effect.gen(function* () {
    const { directory, download } = yield* setUp({ library, hashes: false })
    const forced = Effect.flatMap(download(everything, { force: true }), (downloads) => downloads.await)
    yield* forced
    expect((yield* forced)[0].backup).toBeUndefined()
    folderAt(directory).write("gb/A.gb", "roms/gb/!.gb")
    expect(read((yield* forced)[0].backup)).toBe("roms/gb/!.gb")
  }),
)

it.scopedLive.each([true, false])("a mirror's stored job keeps what it replaces (the job says where: %s)", (says) =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library })
    const directory = yield* scratch
    const queueFile = join(yield* scratch, "queue.jsonl")
    const session = (effect) => Effect.scoped(Effect.flatMap(connect(server, { queueFile }), (use) => use(effect)))
    yield* server.inject(Fault.status({ status: 403, times: 1 }))
    yield* session(Stream.runDrain(Mirror.run({ directory, selection: { all: true } })))
    if (!says) Fs.writeFileSync(queueFile, read(queueFile).replace(/,"keepReplaced":\{[^}]*\}/g, ""))

    folderAt(directory).write("gb/A.gb", "mine")
    const [{ backup, path }] = yield* session(Effect.flatMap(Library.restore(), (batch) => batch.await))
    expect([read(path), read(backup)]).toEqual(["roms/gb/A.gb", "mine"])
    expect(backup.startsWith(join(directory, says ? "" : "gb", ".romm/replaced"))).toBe(true)
  }),
)
