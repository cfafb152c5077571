import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Either, Stream } from "effect"
import * as Library from "#library/Library"
import * as NodeRomm from "#node/NodeRomm"
import { scratch, tree } from "../support/process.js"
import { libraryPath, versions } from "../support/recordings.js"
import { replay } from "../support/replay.js"

/** Every other file is verified by its bytes, the .gz and the CHDs among them. */
const exceptions = {
  "gb/Empty.gb": "no-checksum",
  "snes/Two In A Zip (World).zip": "content",
  "snes/Zipped Racer (USA).zip": "content",
  "switch/Open World/Open World.nsp": "no-checksum",
  "switch/Open World/dlc/patch.nsp": "no-checksum",
  "switch/Open World/update/patch.nsp": "no-checksum",
}

const verdicts = (downloads) =>
  Effect.map(Stream.runCollect(downloads.outcomes), (outcomes) =>
    Object.fromEntries(
      [...outcomes].map(({ file, result }) => {
        const { skipped, verification } = Either.getOrThrowWith(result, (error) => error)
        return [file.name, { skipped, by: verification.of ?? verification.reason }]
      }),
    ),
  )

const against = (version, test) =>
  Effect.gen(function* () {
    const { token, unanswered, url } = yield* replay(version)
    yield* Effect.provide(test(yield* scratch), NodeRomm.layer({ url, token, settingsFile: false }))
    expect(unanswered).toEqual([])
  })

describe("the recorded library", () => {
  it.scopedLive.each(versions)("of %s arrives byte for byte, with the right outcome for every file", (version) =>
    against(version, (directory) =>
      Effect.gen(function* () {
        const files = yield* tree(libraryPath("roms"))
        for (const skipped of [false, true]) {
          const downloads = yield* Library.download(Library.select({ all: true }), { directory })
          const expected = Object.keys(files).map((name) => [name, { skipped, by: exceptions[name] ?? "bytes" }])
          expect(yield* verdicts(downloads)).toEqual(Object.fromEntries(expected))
          expect(yield* tree(directory)).toEqual(files)
        }
      }),
    ),
  )

  it.scopedLive.each(versions)("of %s gives its firmware, verified", (version) =>
    against(version, (directory) =>
      Effect.gen(function* () {
        const verified = { skipped: false, by: "bytes" }
        expect(yield* verdicts(yield* Library.downloadFirmware({ directory }))).toEqual({
          "bios/gb/boot.bin": verified,
          "bios/psx/test-bios.bin": verified,
        })
        expect(yield* tree(join(directory, "bios"))).toEqual(yield* tree(libraryPath("bios")))
      }),
    ),
  )

  it.scopedLive.each(versions)("of %s has the same game files, and one name that exFAT cannot hold", (version) =>
    against(version, (directory) =>
      Effect.gen(function* () {
        const options = { directory, names: "portable", categories: ["game"] }
        const files = (yield* Library.plan(Library.select({ all: true }), options)).map(({ file }) => file)
        const all = Object.keys(yield* tree(libraryPath("roms")))
        expect(files.map(({ name }) => name).sort()).toEqual(all.filter((name) => !name.endsWith("patch.nsp")).sort())
        expect(files.filter(({ renamed }) => renamed).map(({ name }) => name)).toEqual([
          "gb/Who Is It? Part 1: The Start.gb",
        ])
      }),
    ),
  )
})
