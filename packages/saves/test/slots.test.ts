/** A game's several files, its several slots, and the saves of other clients. */
import { existsSync, readFileSync, renameSync } from "node:fs"
import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Devices from "#client/generated/Devices"
import * as Saves from "#client/generated/Saves"
import * as RommAuth from "#client/RommAuth"
import * as NodeDownload from "#node/NodeDownload"
import * as SaveSync from "#saves/SaveSync"
import * as Fault from "#testing/Fault"
import { tree } from "../../../test/support/process.js"
import { approve, instantClock, servicesOf } from "../../../test/support/signIn.js"
import { inWords, once, setUpSync, twoSyncedDevices } from "./support.js"

const clock = "gb/Quest.rtc"
const record = ".romm/saves.json"

describe("a save and its clock", () => {
  const withClock = Effect.tap(twoSyncedDevices(), ({ a, b }) => {
    a.write("t1", clock)
    return Effect.zipRight(a.sync(), b.sync())
  })

  it.scopedLive("go up so that the save is the server's newest, even if only the clock changed", () =>
    Effect.gen(function* () {
      const { a, b, history } = yield* withClock
      expect(yield* history()).toEqual(["t1", "v1"])
      b.write("v2")
      b.write("t2", clock)
      yield* Effect.exit(b.sync({ at: once("after Saves.upload", Effect.die("killed")) }))
      expect([yield* b.sync(), yield* history()]).toEqual([
        ["Uploaded", "Uploaded"],
        ["t1", "v1", "t2", "v2"],
      ])
      expect([yield* a.sync(), a.read(), a.read(clock)]).toEqual([["Downloaded", "Downloaded"], "v2", "t2"])
    }),
  )

  it.scopedLive("are held back together, by a conflict or a failed download", () =>
    Effect.gen(function* () {
      const { a, b, server } = yield* withClock
      a.write("theirs")
      a.write("t2", clock)
      yield* a.sync()
      b.write("mine")
      expect(yield* b.run()).toMatchObject([
        { _tag: "Conflict", reason: "BothChanged" },
        { _tag: "Conflict", advice: "is held back with Quest.srm" },
      ])
      yield* server.inject(Fault.status({ path: "/saves/3/content", status: 404 }))
      expect(yield* b.sync({ prefer: "server" })).toEqual(["Failed NotFound", "Failed NotFound"])
      expect([b.read(), b.read(clock)]).toEqual(["mine", "t1"])
      yield* Effect.zipRight(b.sync({ prefer: "local" }), a.sync())
      expect([a.read(), a.read(clock)]).toEqual(["mine", "t1"])
    }),
  )
})

describe("a slot", () => {
  it.scopedLive("stays with its game until another is named", () =>
    Effect.gen(function* () {
      const { a, put, history } = yield* twoSyncedDevices()
      yield* put("kid 1", { slot: "kid" })
      expect([yield* a.sync({ slot: "kid" }), a.read()]).toEqual([["Downloaded"], "kid 1"])
      a.write("kid 2")
      expect((yield* a.run({ slot: "autosave" })).at(-1).advice).toContain('synced in the slot "kid"')
      expect((yield* a.run()).at(-1)).toMatchObject({ _tag: "Uploaded", slot: "kid" })
      yield* a.sync({ slot: "autosave" })
      expect([a.read(), yield* history({ slot: "autosave" })]).toEqual(["v1", ["v1"]])
    }),
  )

  it.scopedLive("is not guessed where the first release noted two for one file", () =>
    Effect.gen(function* () {
      const { a, history } = yield* twoSyncedDevices()
      const entries = () => Object.entries(JSON.parse(a.read(record)).devices)[0]
      const [id, [first]] = entries()
      a.write("kid 1")
      yield* a.sync({ slot: "kid" })
      const both = [...entries()[1], first].map(({ file, rom_id, slot, base }) => ({ file, rom_id, slot, base }))
      a.write(JSON.stringify({ version: 1, devices: { [id]: both } }), record)
      a.write("kid 2")
      expect(yield* a.sync()).toContain("Skipped UnknownSlot")
      a.write("kid 1")
      expect((yield* a.run()).at(-1)).toMatchObject({ _tag: "Unchanged", slot: "kid" })
      expect(yield* history({ slot: "autosave" })).toEqual(["v1"])
    }),
  )
})

it.scopedLive("another client's newest save is taken where there is none, and the rest can be asked for", () =>
  Effect.gen(function* () {
    const { device, put, history, use } = yield* setUpSync()
    const ids = {}
    for (const slot of ["default", "libretro:battery", "", "kid"]) ids[slot] = (yield* put(`in ${slot}`, { slot })).id
    const [a, b] = [yield* device(), yield* device()]
    b.write("mine")
    expect(yield* b.sync({ dryRun: true })).toEqual([...Array(4).fill("Skipped OtherSlot"), "Uploaded"])
    expect((yield* a.run()).map(({ _tag, save_id }) => [_tag, save_id])).toEqual([
      ...["kid", "libretro:battery", "default"].map((slot) => ["Skipped", ids[slot]]),
      ["Downloaded", ids[""]],
    ])
    expect([a.read(), yield* history({ slot: "autosave" })]).toEqual(["in ", ["in "]])

    const [{ backup }] = yield* use(SaveSync.restore(ids.default, { directory: b.directory }))
    expect([b.read(), readFileSync(backup, "utf8")]).toEqual(["in default", "mine"])
    expect([(yield* a.sync()).at(-1), a.read()]).toEqual(["Downloaded", "in default"])
  }),
)

it.scopedLive("any version can be listed and restored", () =>
  Effect.gen(function* () {
    const { a, b, use, history } = yield* twoSyncedDevices()
    a.write("v2")
    yield* a.sync()
    const versions = yield* use(SaveSync.list())
    expect(versions).toMatchObject([
      { game: "gb/Quest.gb", slot: "autosave", device: "romm-effect", isLatest: true, size: 2 },
      { isLatest: false },
    ])
    expect(inWords(yield* use(SaveSync.restore(versions[1].id, { directory: b.directory })))).toEqual(["Downloaded"])
    expect([yield* b.sync(), yield* a.sync(), a.read()]).toEqual([["Unchanged"], ["Downloaded"], "v1"])
    expect(yield* history()).toEqual(["v2", "v1"])
  }),
)

it.scopedLive("a dry run changes nothing on either side", () =>
  Effect.gen(function* () {
    const { a, b, device, requests } = yield* twoSyncedDevices()
    a.write("v2")
    yield* a.sync()
    a.write("v3")
    b.write("mine")
    const fresh = yield* device({ directory: a.pathOf("../not there yet") })
    const state = () => Effect.all([requests(/^(?!GET)/), tree(a.directory), tree(b.directory)])
    const before = yield* state()
    const outcomes = yield* Effect.forEach([a, b, fresh], (each) => each.sync({ dryRun: true }))
    expect(outcomes).toEqual([["Uploaded"], ["Conflict BothChanged"], ["Downloaded"]])
    expect([yield* state(), existsSync(fresh.directory)]).toEqual([before, false])
  }),
)

it.scopedLive("a dry run foretells another client's save, a renamed game and a restore", () =>
  Effect.gen(function* () {
    const { device, put, rename } = yield* setUpSync({ version: "5.4.1" })
    const a = yield* device()
    const { id } = yield* put("web", { slot: "" })
    a.write("rom", "gb/Quest.gb")
    expect(yield* a.runAsForetold()).toMatchObject([{ _tag: "Downloaded", save_id: id }])

    a.write("v2")
    yield* rename("Quest.gb", "Saga.gb")
    renameSync(a.pathOf("gb/Quest.gb"), a.pathOf("gb/Saga.gb"))
    expect(yield* a.runAsForetold()).toMatchObject([{ _tag: "Uploaded", movedFrom: a.pathOf() }])

    expect(yield* a.runAsForetold({ restore: id })).toMatchObject([{ _tag: "Downloaded", save_id: id }])
    expect(a.read("gb/Saga.srm")).toBe("web")
  }),
)

it.scopedLive("a dry run tells that the version to restore cannot be downloaded", () =>
  Effect.gen(function* () {
    const { a, server } = yield* twoSyncedDevices()
    yield* server.inject(Fault.status({ path: "/content", status: 404, times: Infinity }))
    expect(yield* a.sync({ restore: 1, dryRun: true })).toEqual(["Failed NotFound"])
  }),
)

it.scopedLive("restoring a version without a hash uploads nothing if the slot already has its content", () =>
  Effect.gen(function* () {
    const { a, put, listedAs, requests } = yield* twoSyncedDevices()
    const { id } = yield* put("v1", { slot: "" })
    yield* listedAs((save) => (save.id === id ? { ...save, content_hash: null } : save), a)
    const uploads = requests(/^(POST \/api\/saves\?|PUT)/)
    const before = yield* uploads
    expect([yield* a.sync({ restore: id }), yield* uploads]).toEqual([["Downloaded"], before])
  }),
)

it.scopedLive("RomM 5.4's advice to delete a save is not followed", () =>
  Effect.gen(function* () {
    const { a, romm, history } = yield* twoSyncedDevices({ version: "5.4.1" })
    yield* romm.call(Saves.removeMany({ body: { saves: [1] } }))
    expect([yield* a.sync(), a.read(), yield* history()]).toEqual([["Uploaded"], "v1", ["v1"]])
  }),
)

it.scopedLive("the version that loses to a preference is kept here, though no sync showed the conflict", () =>
  Effect.gen(function* () {
    const { a, put } = yield* twoSyncedDevices()
    yield* put("theirs")
    a.write("mine")
    expect([yield* a.sync({ prefer: "local" }), a.kept()]).toEqual([["Uploaded"], ["mine", "theirs", "v1"]])
  }),
)

it.scopedLive("a device login and a sync are one device in RomM", () =>
  Effect.gen(function* () {
    const { server, romm, device } = yield* setUpSync()
    const { directory } = yield* device()
    const scopes = "me.read platforms.read roms.read assets.read assets.write devices.read devices.write".split(" ")
    const auth = RommAuth.layerDevice({ name: "Handheld", onCode: ({ code }) => approve(server, code, scopes) })
    yield* SaveSync.run({ directory }).pipe(
      Effect.provide(NodeDownload.layer),
      Effect.provide(yield* Effect.withClock(servicesOf(server, auth), instantClock())),
      Effect.withClock(instantClock()),
    )
    expect(yield* romm.call(Devices.list())).toMatchObject([{ name: "Handheld" }])
  }),
)
