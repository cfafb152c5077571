/** Games that save to one file, and ROMs that are parts of one game. */

import { utimesSync } from "node:fs"
import { describe, expect, it } from "@effect/vitest"
import { Clock, Effect } from "effect"
import * as Play from "#saves/Play"
import * as SaveLayout from "#saves/SaveLayout"
import { inWords, setUpSync } from "./support.js"

const layout = SaveLayout.flat({ directory: "saves", battery: "srm" })
const file = "saves/A.srm"

/** Files get their times from a clock that ticks every few milliseconds. */
const later = Effect.sleep("20 millis")

/** A device whose `A.srm` is the synced save of `gb/A.gb`. */
const withGameBoySave = Effect.gen(function* () {
  const fixture = yield* setUpSync({ roms: ["gb/A.gb", "gbc/A.gbc"] })
  const a = yield* fixture.device({ layout, presentOnly: true })
  a.write("rom", "gb/A.gb")
  a.write("gb 1", file)
  yield* a.sync()
  const histories = Effect.forEach(["A.gb", "A.gbc"], (name) =>
    Effect.flatMap(fixture.idOf(name), (rom_id) => fixture.history({ rom_id })),
  )
  const swap = Effect.sync(() => {
    a.remove("gb/A.gb")
    a.write("rom", "gbc/A.gbc")
  })
  return { ...fixture, a, histories, swap: Effect.zipRight(later, Effect.zipRight(swap, later)) }
})

describe("when a game leaves a flat folder and its namesake arrives", () => {
  it.scopedLive("what is played from then on is the newcomer's", () =>
    Effect.gen(function* () {
      const { a, swap, histories } = yield* withGameBoySave
      yield* swap
      a.write("gbc 1", file)
      expect(inWords(yield* a.runAsForetold())).toEqual(["Skipped NotOnDevice", "Uploaded"])
      expect([yield* histories, a.kept()]).toEqual([
        [["gb 1"], ["gbc 1"]],
        ["gb 1", "gbc 1"],
      ])
    }),
  )

  it.scopedLive("what was played before goes to the old game, and makes way for the newcomer's save", () =>
    Effect.gen(function* () {
      const { a, swap, histories, put } = yield* withGameBoySave
      yield* put("gbc 1", { rom: "A.gbc" })
      a.write("gb 2", file)
      yield* swap
      expect(inWords(yield* a.runAsForetold())).toEqual(["Uploaded", "Skipped NameTaken", "Downloaded"])
      expect([yield* histories, a.read(file)]).toEqual([[["gb 1", "gb 2"], ["gbc 1"]], "gbc 1"])
    }),
  )

  it.scopedLive("the old save is set aside even if a rebuilt server does not list its game", () =>
    Effect.gen(function* () {
      const { a, swap, server, history } = yield* withGameBoySave
      a.write("gb 2", file)
      yield* server.rebuildDatabase(["roms/gbc/A.gbc"])
      expect([yield* a.sync(), a.read(file)]).toEqual([["Skipped NoRom"], "gb 2"])
      yield* Effect.zipRight(swap, a.sync())
      expect([yield* history(), a.read(file), a.kept()]).toEqual([[], undefined, ["gb 1", "gb 2"]])
    }),
  )

  it.scopedLive("a save in conflict stays until that is settled", () =>
    Effect.gen(function* () {
      const { a, swap, put } = yield* withGameBoySave
      yield* put("gb elsewhere", { rom: "A.gb" })
      a.write("gb 2", file)
      yield* swap
      expect([yield* a.sync(), a.read(file)]).toEqual([["Conflict BothChanged"], "gb 2"])
      expect([yield* a.sync({ prefer: "local" }), a.read(file)]).toEqual([["Uploaded", "Skipped NameTaken"], undefined])
    }),
  )
})

it.scopedLive("a first save that is older than its game may be that of a namesake that has left", () =>
  Effect.gen(function* () {
    const { device, history, idOf } = yield* setUpSync({ roms: ["gb/A.gb", "gbc/A.gbc", "gbc/B.gbc"] })
    const a = yield* device({ layout, presentOnly: true })
    a.write("rom", "gb/A.gb")
    yield* a.sync()
    for (const name of ["A", "B"]) a.write(`${name} 1`, `saves/${name}.srm`)
    yield* later
    a.remove("gb/A.gb")
    for (const name of ["A", "B"]) a.write("rom", `gbc/${name}.gbc`)
    expect([yield* a.sync(), yield* a.sync()]).toEqual([
      ["Failed AmbiguousSave", "Uploaded"],
      ["Failed AmbiguousSave", "Unchanged"],
    ])
    expect(yield* a.sync({ games: [a.pathOf("gb/A.gb")] })).toEqual(["Uploaded"])
    expect(yield* history({ rom_id: yield* idOf("A.gb") })).toEqual(["A 1"])
  }),
)

describe("when both are on the device", () => {
  it.scopedLive("a changed save is nobody's until the player names its game, even after one has left", () =>
    Effect.gen(function* () {
      const { a, histories } = yield* withGameBoySave
      a.write("rom", "gbc/A.gbc")
      yield* later
      a.write("gbc 1", file)
      expect([yield* a.sync(), a.kept()]).toEqual([["Failed AmbiguousSave"], ["gb 1", "gbc 1"]])
      yield* later
      a.remove("gb/A.gb")
      expect([yield* a.sync(), yield* histories]).toEqual([
        ["Failed AmbiguousSave", "Skipped NotOnDevice"],
        [["gb 1"], []],
      ])
      expect(yield* a.sync({ games: [a.pathOf("gbc/A.gbc")] })).toEqual(["Uploaded"])
      expect(yield* histories).toEqual([["gb 1"], ["gbc 1"]])
    }),
  )

  it.scopedLive("each is played with its own save", () =>
    Effect.gen(function* () {
      const { a, histories, use } = yield* withGameBoySave
      a.write("rom", "gbc/A.gbc")
      const loaded = []
      for (const [game, progress] of [
        ["gbc/A.gbc", "gbc 1"],
        ["gb/A.gb", "gb 2"],
        ["gbc/A.gbc", "gbc 2"],
      ]) {
        const emulator = Effect.map(Clock.currentTimeMillis, (now) => {
          loaded.push(a.read(file))
          a.write(progress, file)
          utimesSync(a.pathOf(file), new Date(now), new Date(now))
        })
        yield* use(Play.run(emulator, { game: a.pathOf(game), directory: a.directory, layout }))
      }
      expect([loaded, yield* histories]).toEqual([
        [undefined, "gb 1", "gbc 1"],
        [
          ["gb 1", "gb 2"],
          ["gbc 1", "gbc 2"],
        ],
      ])
    }),
  )
})

it.scopedLive("a half-scanned server gives no save to the namesake that it lists, nor the reverse", () =>
  Effect.gen(function* () {
    const { device, server, put, history } = yield* setUpSync({ roms: ["gb/A.gb", "gbc/A.gbc"] })
    yield* server.rebuildDatabase(["roms/gbc/A.gbc"])
    yield* put("gbc 1", { rom: "A.gbc" })
    const a = yield* device({ layout })
    a.write("rom", "gb/A.gb")
    expect([yield* a.sync(), a.read(file)]).toEqual([["Skipped NameTaken"], undefined])
    a.write("gb 1", file)
    const [outcome] = yield* a.run({ prefer: "local" })
    expect([outcome.advice, yield* history()]).toEqual([expect.stringContaining("save of gb/A.gb"), ["gbc 1"]])
  }),
)

it.scopedLive.each([
  [["X.cue", "X.bin"], "X.cue"],
  [["X.chd", "X.sbi"], "X.chd"],
  [["X.ccd", "X.cue", "X.img", "X.sub"], "X.cue"],
  [["X.cue", "X.srm"], "X.cue"],
])("the loose files %s are one game with one save", ([names, launched]) =>
  Effect.gen(function* () {
    const { device, history, idOf } = yield* setUpSync({ roms: names.map((name) => `psx/${name}`) })
    const [a, b] = [yield* device(), yield* device({ layout })]
    for (const name of names) for (const each of [a, b]) each.write("rom", `psx/${name}`)
    b.remove("psx/X.srm")
    a.write("v1", "psx/X.srm")
    expect([yield* a.sync(), yield* b.sync(), b.read("saves/X.srm")]).toEqual([["Uploaded"], ["Downloaded"], "v1"])
    expect(yield* history({ rom_id: yield* idOf(launched) })).toEqual(["v1"])
  }),
)

describe("a game whose discs are joined", () => {
  const discs = [1, 2].map((number) => `X (Disc ${number}).chd`)
  const joinedGame = Effect.gen(function* () {
    const fixture = yield* setUpSync({ roms: discs.map((disc) => `psx/${disc}`) })
    const a = yield* fixture.device({ layout, launched: new Map([[1, "psx/X.m3u"]]) })
    for (const name of [...discs, "X.m3u"]) a.write("rom", `psx/${name}`)
    return { ...fixture, a }
  })

  it.scopedLive("plays on from the only disc that has a save on the server", () =>
    Effect.gen(function* () {
      const { a, put, history } = yield* joinedGame
      yield* put("disc 2", { rom: discs[1], name: "X (Disc 2).srm" })
      const games = [a.pathOf("psx/X.m3u")]
      expect([yield* a.sync({ games }), a.read("saves/X.srm")]).toEqual([["Downloaded"], "disc 2"])
      a.write("later", "saves/X.srm")
      expect([yield* a.sync({ games }), yield* a.sync()]).toEqual([["Uploaded"], ["Unchanged"]])
      expect(yield* history({ rom_id: 2 })).toEqual(["disc 2", "later"])
    }),
  )

  it.scopedLive("is offered another disc's save", () =>
    Effect.gen(function* () {
      const { a, put, history } = yield* joinedGame
      yield* put("disc 1", { rom: discs[0], name: "X (Disc 1).srm" })
      const { id } = yield* put("disc 2", { rom: discs[1], name: "X (Disc 2).srm" })
      expect(yield* a.run()).toMatchObject([{ detail: "OtherSlot", save_id: id }, { _tag: "Downloaded" }])
      yield* a.run({ restore: id })
      expect([a.read("saves/X.srm"), yield* history({ rom_id: 1 })]).toEqual(["disc 2", ["disc 1", "disc 2"]])
      expect(yield* a.sync()).toEqual(["Unchanged"])
    }),
  )

  it.scopedLive.each([true, false])("adopts the save of a disc (synced before: %s)", (isSynced) =>
    Effect.gen(function* () {
      const { a, history } = yield* joinedGame
      a.write("disc 1", "saves/X (Disc 1).srm")
      if (isSynced) yield* a.sync({ launched: undefined })
      expect(yield* a.runAsForetold()).toMatchObject([{ movedFrom: a.pathOf("saves/X (Disc 1).srm") }])
      expect([a.read("saves/X.srm"), yield* history()]).toEqual(["disc 1", ["disc 1"]])
    }),
  )

  it.scopedLive("leaves the choice between two discs' saves to the player", () =>
    Effect.gen(function* () {
      const { a } = yield* joinedGame
      for (const number of [1, 2]) a.write(`disc ${number}`, `saves/X (Disc ${number}).srm`)
      const advice = expect.stringContaining(a.pathOf("saves/X.srm"))
      expect([yield* a.run(), a.read("saves/X.srm")]).toMatchObject([[{ advice }, { advice }], undefined])
    }),
  )
})

it.scopedLive("advice never moves a stale save onto the one in use", () =>
  Effect.gen(function* () {
    const { device, put } = yield* setUpSync()
    const a = yield* device({ layout: SaveLayout.byPlatform({ directory: "saves" }) })
    a.write("stale", "saves/Quest.srm")
    expect((yield* a.run())[0].advice).toMatch(/move it there/)
    yield* put("newer")
    for (const _ of ["as it arrives", "once it is there"]) {
      expect((yield* a.run())[0].advice).toMatch(/^the game's save is .*gb.Quest.srm, and this file is not read/)
    }
  }),
)
