import { describe, expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import * as Mirror from "#mirror/Mirror"
import { connect } from "../../packages/library/test/support.js"
import { folderAt } from "../../packages/mirror/test/support.js"
import { scratch, tree } from "../support/process.js"
import { libraryPath, versions } from "../support/recordings.js"
import { replay } from "../support/replay.js"

describe("a mirror of the recordings", () => {
  describe.each(versions)("RomM %s", (version) => {
    it.scopedLive("holds the library and one playlist, and is recognised without its state", () =>
      Effect.gen(function* () {
        const server = yield* replay(version)
        const use = yield* connect(server)
        const directory = yield* scratch
        const local = folderAt(directory)
        const options = { selection: { all: true }, directory, firmware: true }
        yield* use(Stream.runDrain(Mirror.run(options)))
        local.remove(".romm")

        const playlist = "psx/Long Saga (USA)/Long Saga (USA).m3u"
        const library = Object.entries(yield* tree(libraryPath()))
        const expected = Object.fromEntries(library.map(([path, sum]) => [path.replace(/^roms\//, ""), sum]))
        expect(yield* tree(directory)).toEqual({ ...expected, [playlist]: expect.any(String) })
        expect(local.read(playlist)).toBe("Long Saga (USA) (Disc 1).cue\nLong Saga (USA) (Disc 2).cue\n")

        const { steps } = yield* use(Mirror.plan(options))
        expect(steps.map(({ _tag }) => _tag)).toEqual(Array(library.length + 1).fill("Keep"))
        expect(server.unanswered).toEqual([])
      }),
    )
  })
})
