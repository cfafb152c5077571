import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Fault from "#testing/Fault"
import { libraryOf, setUp } from "./support.js"

const standIn = {
  library: libraryOf("roms/gb/Ant (USA).gb", "roms/gb/Bee.gb", "roms/nes/Bee 2.nes", "roms/snes/Cat (USA).sfc"),
  collections: {
    "Bugs & co": ["roms/gb/Ant (USA).gb", "roms/nes/Bee 2.nes"],
    Nothing: [],
    American: { regions: ["USA"] },
    Twice: ["roms/gb/Bee.gb"],
    TWICE: ["roms/snes/Cat (USA).sfc"],
  },
  metadata: { "roms/gb/Bee.gb": { genres: ["Puzzle", "Hive"] }, "roms/nes/Bee 2.nes": { franchises: ["Hive"] } },
}

const versions = ["4.9.2", "5.2.0"]
const namesOf = (roms) => roms.map((rom) => rom.fs_name.replace(/( \(USA\))?\.\w+$/, "")).join()

it.scopedLive.each(versions)("selects on %s by each field, and by several together", (version) =>
  Effect.gen(function* () {
    const { select } = yield* setUp({ ...standIn, version })
    const [ant, bee, , cat] = (yield* select({ all: true })).map((rom) => rom.id)
    for (const [selection, expected] of [
      [{ all: true }, "Ant,Bee,Bee 2,Cat"],
      [{ roms: [cat, ant, cat] }, "Cat,Ant"],
      [{ platforms: ["snes", "GB"] }, "Ant,Bee,Cat"],
      [{ search: "bee" }, "Bee,Bee 2"],
      [{ search: "dog" }, ""],
      [{ collection: "bugs & CO" }, "Ant,Bee 2"],
      [{ collection: "Nothing" }, ""],
      [{ collection: "American" }, "Ant,Cat"],
      [{ collection: "Puzzle" }, "Bee"],
      [{ collection: "TWICE" }, "Cat"],
      [{ collection: "virtual:franchise:Hive" }, "Bee 2"],
      [{ collection: "American", platforms: ["gb"] }, "Ant"],
      [{ roms: [bee, cat], platforms: ["gb"] }, "Bee"],
    ]) {
      const roms = yield* select(selection)
      expect(namesOf(roms), JSON.stringify(selection)).toBe(expected)
      expect(roms.filter((rom) => rom.files.length === 0)).toEqual([])
    }
  }),
)

it.scopedLive("never takes a mistake for the whole library", () =>
  Effect.gen(function* () {
    const { server, select } = yield* setUp(standIn)
    for (const [selection, tag, hint] of [
      [{}, "InvalidSelection", "Nothing is selected"],
      [{ all: false, roms: [], platforms: [] }, "InvalidSelection", "Nothing is selected"],
      [{ platform: "gb" }, "InvalidSelection", "Nothing is selected"],
      [{ search: " | " }, "InvalidSelection", "empty"],
      [{ collection: "" }, "InvalidSelection", "empty"],
      [{ roms: [1.5] }, "InvalidSelection", "1.5"],
      [{ roms: [999] }, "NotFound", "999"],
      [{ platforms: ["gb", "gbb"] }, "UnknownPlatform", '"gbb". Choose from: gb, nes, snes'],
      [{ collection: "Bugs" }, "UnknownCollection", "Bugs & co"],
      [{ collection: "Hive" }, "AmbiguousCollection", "virtual:genre:Hive"],
      [{ collection: "twice" }, "AmbiguousCollection", "collection:"],
    ]) {
      const error = yield* Effect.flip(select(selection))
      expect([error._tag, error.message]).toEqual([tag, expect.stringContaining(hint)])
    }
    expect((yield* server.requests).filter(({ url }) => url.startsWith("/api/roms?"))).toEqual([])
  }),
)

it.scopedLive("keeps to the selection when the server ignores the filter", () =>
  Effect.gen(function* () {
    const unfiltered = Fault.redirect({ path: /_ids?=/, to: "/api/roms?with_files=true&order_by=id", times: Infinity })
    const { select } = yield* setUp({ ...standIn, faults: [unfiltered] })
    expect(namesOf(yield* select({ platforms: ["nes"] }))).toBe("Bee 2")
    expect(namesOf(yield* select({ collection: "Bugs & co" }))).toBe("Ant,Bee 2")
  }),
)
