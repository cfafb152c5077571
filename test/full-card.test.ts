// A card without a free byte: files can be read, removed and written over, and nothing more.
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { Device } from "#device/index"
import { Devices, Play, SaveSync } from "#romm/index"
import { zipOf } from "../packages/media/test/support.js"
import { emptyFolder, filesIn, serve, write } from "./stored-files/scene.mjs"
import { full, putBack, snapshot } from "./support/faultyDisk.js"
import { outcomeOf, runOn } from "./support/stops.js"

const games = ["gb/Quest.gb", "gb/Moth.gb", "dc/Sea.chd"]
const save = "saves/gb/Quest.srm"

const setUp = Effect.gen(function* () {
  const server = yield* serve(Object.fromEntries(games.map((game) => [`roms/${game}`, game])))
  const directory = yield* emptyFolder
  const scene = { server, directory }
  const device = yield* server.use(Device.init(directory, { frontend: "batocera", selection: { all: true } }))
  const play = (text, path = save) => write(join(directory, path), text)
  play("quest 1")
  yield* runOn(scene, Stream.runDrain(Device.sync(device)))
  const options = yield* server.use(Device.saveOptions(device))
  const inWords = (outcomes) => outcomes.map(({ _tag }) => _tag)
  const syncSaves = (onCall, more) => Effect.map(runOn(scene, SaveSync.run({ ...options, ...more }), onCall), inWords)
  return { ...scene, device, options, play, inWords, syncSaves, outcome: outcomeOf(scene) }
})

it.scopedLive.each([
  ["pruning makes room", (directory) => (call) => filesIn(directory).includes("roms/dreamcast/Sea.chd") && full(call)],
  ["nothing makes room", () => full],
])("a device sync prunes and uploads where %s", ([, diskOf]) =>
  Effect.gen(function* () {
    const scene = yield* setUp
    const { device, directory, outcome, play } = scene
    play("quest 2")
    const narrowed = { ...device, profile: { ...device.profile, selection: { platforms: ["gb"] } } }
    yield* runOn(scene, Stream.runDrain(Device.sync(narrowed)), diskOf(directory))
    expect(filesIn(directory)).not.toContain("roms/dreamcast/Sea.chd")
    expect((yield* outcome).onServer).toEqual(["quest 1", "quest 2"])
  }),
)

it.scopedLive("the end of a play uploads the save, even one that is a zip", () =>
  Effect.gen(function* () {
    const scene = yield* setUp
    const { directory, inWords, options, play, syncSaves } = scene
    play(yield* zipOf({ "slot.bin": "quest 2, and more of it" }))
    const { outcomes } = yield* runOn(scene, Play.end({ ...options, game: join(directory, "roms/gb/Quest.gb") }), full)
    expect([inWords(outcomes), yield* syncSaves()]).toEqual([["Uploaded"], ["Unchanged"]])
  }),
)

it.scopedLive("a save that cannot be backed up is not replaced, and a conflict is still one", () =>
  Effect.gen(function* () {
    const { directory, outcome, play, server, syncSaves } = yield* setUp
    play("quest 2")
    yield* server.putSave("Quest", "quest 3")
    // This card has room for a download, and none for a copy.
    const noCopies = (call) => call.path.includes(".romm/saves/") && full(call)
    expect(yield* syncSaves(full)).toEqual(["Conflict"])
    for (const prefer of ["server", "local"]) expect(yield* syncSaves(noCopies, { prefer })).toEqual(["Failed"])
    expect([readFileSync(join(directory, save), "utf8"), (yield* outcome).onServer]).toEqual([
      "quest 2",
      ["quest 1", "quest 3"],
    ])
  }),
)

it.scopedLive("progress goes up again and again, with no conflict, though the record cannot be written", () =>
  Effect.gen(function* () {
    const { outcome, play, server, syncSaves } = yield* setUp
    for (const [round, disk] of [full, full, full, undefined, undefined].entries()) {
      play(`quest ${round + 2}`)
      play(`moth ${round}`, "saves/gb/Moth.srm")
      expect(yield* syncSaves(disk), `round ${round}`).toEqual(["Uploaded", "Uploaded"])
    }
    expect(yield* outcome).toMatchObject({ [save]: "quest 6", "saves/gb/Moth.srm": "moth 4" })
    expect(yield* server.romm.call(Devices.list())).toMatchObject([{ sync_config: null }])
  }),
)

it.scopedLive("another device's save is still a conflict after an upload that was not recorded", () =>
  Effect.gen(function* () {
    const { play, server, syncSaves } = yield* setUp
    play("quest 2")
    yield* syncSaves(full)
    yield* server.putSave("Quest", "elsewhere")
    play("quest 3")
    expect(yield* syncSaves()).toEqual(["Conflict"])
  }),
)

it.scopedLive("a copy of the card that is behind does not roll that upload back", () =>
  Effect.gen(function* () {
    const { directory, outcome, play, syncSaves } = yield* setUp
    const copy = snapshot(directory)
    play("quest 2")
    yield* syncSaves(full)
    putBack(directory, copy)
    expect(yield* syncSaves()).toEqual(["Downloaded"])
    expect(yield* outcome).toMatchObject({ [save]: "quest 2", onServer: ["quest 1", "quest 2"] })
  }),
)
