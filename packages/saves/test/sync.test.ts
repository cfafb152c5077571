import {
  chmodSync,
  cpSync,
  lstatSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
} from "node:fs"
import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Devices from "#client/generated/Devices"
import * as Saves from "#client/generated/Saves"
import * as Sync from "#client/generated/Sync"
import * as Content from "#http/Content"
import * as Limits from "#storage/shared/Limits"
import * as Fault from "#testing/Fault"
import { once, save, setUpSync, twoSyncedDevices } from "./support.js"

const record = ".romm/saves.json"
const upload = { method: "POST", path: /^\/api\/saves\?/ }

describe("a sync", () => {
  it.scopedLive.each(["5.2.0", "4.9.2"])("carries a save back and forth on %s", (version) =>
    Effect.gen(function* () {
      const { a, b, history, romm, requests } = yield* twoSyncedDevices({ version })
      expect(b.read()).toBe("v1")
      b.write("v2")
      expect(yield* b.sync()).toEqual(["Uploaded"])
      const [{ backup }] = yield* a.run()
      expect([a.read(), readFileSync(backup, "utf8")]).toEqual(["v2", "v1"])
      a.write("v3")
      expect(yield* a.sync()).toEqual(["Uploaded"])
      expect(yield* history({ slot: "autosave" })).toEqual(["v1", "v2", "v3"])

      expect(yield* romm.call(Devices.list())).toHaveLength(2)
      const sessions = yield* romm.call(Sync.listSessions())
      expect(sessions.map((session) => `${session.status} ${session.operations_completed}`)).toEqual(
        Array(5).fill("COMPLETED 1"),
      )
      expect(yield* requests(/overwrite|autocleanup/)).toEqual([])
    }),
  )

  it.scopedLive("with nothing new lists no ROMs, moves nothing and writes nothing", () =>
    Effect.gen(function* () {
      const { a, requests } = yield* twoSyncedDevices()
      const before = (yield* requests(/./)).length
      const points = []
      expect(yield* a.sync({ at: (point) => Effect.sync(() => points.push(point)) })).toEqual(["Unchanged"])
      expect((yield* requests(/./)).slice(before).join("\n")).not.toMatch(/roms|content|POST \/api\/saves/)
      expect(points).not.toContain("before write")
    }),
  )

  it.scopedLive("keeps its own copy of each upload, since a server may drop old versions", () =>
    Effect.gen(function* () {
      const { a } = yield* twoSyncedDevices()
      for (const content of ["v2", "v3"])
        yield* Effect.zipRight(
          Effect.sync(() => a.write(content)),
          a.sync(),
        )
      expect(a.kept()).toEqual(["v1", "v2", "v3"])
    }),
  )

  it.scopedLive.each([
    ["local", "mine", ["v1", "theirs", "mine"]],
    ["server", "theirs", ["v1", "theirs"]],
  ])("keeps both sides of a conflict until %s is preferred", ([prefer, winner, versions]) =>
    Effect.gen(function* () {
      const { a, b, history, requests } = yield* twoSyncedDevices()
      b.write("theirs")
      yield* b.sync()
      a.write("mine")
      for (let run = 0; run < 2; run++) {
        const [{ reason, serverCopy }] = yield* a.run()
        expect([reason, a.read(), readFileSync(serverCopy, "utf8")]).toEqual(["BothChanged", "mine", "theirs"])
      }
      expect(yield* requests(/overwrite/)).toEqual([])

      yield* a.sync({ prefer })
      yield* b.sync()
      expect([a.read(), b.read()]).toEqual([winner, winner])
      expect(yield* history()).toEqual(versions)
      expect(a.kept()).toEqual(expect.arrayContaining(["mine", "theirs"]))
      expect(yield* a.sync()).toEqual(["Unchanged"])
    }),
  )

  it.scopedLive("does not take the file of a save that another slot got in the same second", () =>
    Effect.gen(function* () {
      const { a, history } = yield* twoSyncedDevices()
      a.write("second game")
      expect(yield* a.sync({ slot: "second" })).toEqual(["Skipped OtherSlot", "Uploaded"])
      expect(yield* history()).toEqual(["v1", "second game"])
    }),
  )

  it.scopedLive("leaves a save alone that is untracked for this device", () =>
    Effect.gen(function* () {
      const { a, put, listedAs } = yield* twoSyncedDevices()
      yield* put("v2")
      yield* listedAs(
        (save) => ({ ...save, device_syncs: save.device_syncs.map((sync) => ({ ...sync, is_untracked: true })) }),
        a,
      )
      expect([yield* a.sync(), a.read()]).toEqual([["Skipped Untracked"], "v1"])
    }),
  )

  it.scopedLive("hashes a save itself where the server has not", () =>
    Effect.gen(function* () {
      const { a, put, listedAs } = yield* twoSyncedDevices()
      yield* put("v2")
      yield* listedAs((save) => ({ ...save, content_hash: null }), a)
      expect([yield* a.sync(), yield* a.sync(), a.read()]).toEqual([["Downloaded"], ["Unchanged"], "v2"])
      a.write("v3")
      expect(yield* a.sync()).toEqual(["Uploaded"])
    }),
  )

  it.scopedLive("can be limited to some ROMs", () =>
    Effect.gen(function* () {
      const { device, idOf, history } = yield* setUpSync({ roms: ["gb/Quest.gb", "gb/Other.gb"] })
      const a = yield* device()
      a.write("quest")
      a.write("other", "gb/Other.srm")
      expect(yield* a.sync({ roms: [yield* idOf("Other.gb")] })).toEqual(["Uploaded"])
      expect(yield* history()).toEqual(["other"])
      expect((yield* Effect.flip(a.sync({ roms: [999] })))._tag).toBe("NotFound")
    }),
  )

  it.scopedLive.each([-1, 1])("is not swayed by a device clock that is %i decades off", (decades) =>
    Effect.gen(function* () {
      const { a, b, device, history } = yield* twoSyncedDevices()
      const skew = decades * 10 * 365 * 86_400_000
      const wrong = yield* device({ skew, directory: a.directory })
      const sync = Effect.suspend(() => {
        utimesSync(a.pathOf(), new Date(Date.now() + skew), new Date(Date.now() + skew))
        return wrong.sync()
      })
      a.write("v2")
      expect(yield* sync).toEqual(["Uploaded"])
      yield* b.sync()
      b.write("v3")
      yield* b.sync()
      expect(yield* sync).toEqual(["Downloaded"])
      expect(yield* history()).toEqual(["v1", "v2", "v3"])
    }),
  )

  it.scopedLive("does not undo an upload to a server whose clock went back", () =>
    Effect.gen(function* () {
      const { a, listedAs } = yield* twoSyncedDevices()
      yield* listedAs((save) => ({ ...save, updated_at: "2040-01-01T00:00:00+00:00" }), a)
      a.write("v2")
      expect([yield* a.sync(), yield* a.sync(), a.read()]).toEqual([["Uploaded"], ["Conflict ServerWentBack"], "v2"])
    }),
  )

  it.scopedLive("brings back a save that was deleted or emptied on either side", () =>
    Effect.gen(function* () {
      const { a, romm, history } = yield* twoSyncedDevices()
      for (const lose of [() => a.remove(), () => a.write("")]) {
        lose()
        expect([yield* a.sync(), a.read()]).toEqual([["Downloaded"], "v1"])
      }
      yield* romm.call(Saves.removeMany({ body: { saves: yield* romm.call(Saves.ids()) } }))
      expect([yield* a.sync(), yield* history()]).toEqual([["Uploaded"], ["v1"]])
    }),
  )

  it.scopedLive("passes on a save that has shrunk, but not an empty one", () =>
    Effect.gen(function* () {
      const { a, history } = yield* twoSyncedDevices({ content: "x".repeat(8192), roms: ["gb/Quest.gb", "gb/New.gb"] })
      a.write("x".repeat(4096))
      a.write("", "gb/New.srm")
      expect(yield* a.sync()).toEqual(["Skipped Empty", "Uploaded"])
      expect((yield* history()).map(({ length }) => length)).toEqual([8192, 4096])
    }),
  )

  it.scopedLive.each(["5.2.0", "4.9.2"])("makes an earlier version the latest again on %s", (version) =>
    Effect.gen(function* () {
      const { a, b, history, requests } = yield* twoSyncedDevices({ version })
      a.write("v2")
      yield* a.sync()
      yield* b.sync()
      a.write("v1")
      expect([yield* a.sync(), yield* a.sync(), a.read()]).toEqual([["Uploaded"], ["Unchanged"], "v1"])
      expect([yield* b.sync(), b.read()]).toEqual([["Downloaded"], "v1"])
      b.write("v3")
      expect([yield* b.sync(), yield* history()]).toEqual([["Uploaded"], ["v2", "v1", "v3"]])
      expect(yield* requests(/overwrite/)).toEqual([])
    }),
  )

  it.scopedLive("takes a 409 that the listing does not explain for a conflict", () =>
    Effect.gen(function* () {
      const { a, server, history } = yield* twoSyncedDevices()
      yield* server.inject(
        Fault.status({ ...upload, path: /^\/api\/saves\?(?!.*overwrite)/, status: 409, times: Infinity }),
      )
      a.write("v2")
      expect([yield* a.sync(), a.kept()]).toEqual([["Conflict Refused"], ["v1", "v2"]])
      expect([yield* a.sync({ prefer: "local" }), yield* history()]).toEqual([["Uploaded"], ["v1", "v2"]])
    }),
  )

  it.scopedLive("tells of saves that lie in no platform's folder", () =>
    Effect.gen(function* () {
      const a = yield* (yield* setUpSync()).device()
      for (const file of [
        "Quest.srm",
        "Game Boy/Quest.srm",
        "Game Boy/Quest.gb",
        "bios/card.mcr",
        "saves/mGBA/Quest.srm",
      ])
        a.write("v1", file)
      expect((yield* a.run()).map(({ path, reason }) => [path, reason])).toEqual([
        [a.pathOf("Game Boy/Quest.srm"), "NoPlatform"],
        [a.pathOf("Quest.srm"), "NoPlatform"],
        [a.pathOf("saves/mGBA/Quest.srm"), "NoPlatform"],
      ])
      expect(yield* a.sync({ folders: { gb: "Game Boy" } })).toEqual([
        "Skipped NoPlatform",
        "Skipped NoPlatform",
        "Uploaded",
      ])
    }),
  )

  it.scopedLive("follows a save that the web player rewrote in place", () =>
    Effect.gen(function* () {
      const { a, b, romm } = yield* twoSyncedDevices()
      yield* romm.call(Saves.update({ id: 1, body: { saveFile: Content.text("web", { name: "Quest.srm" }) } }))
      b.write("v2")
      expect([yield* a.sync(), a.read(), a.kept()]).toEqual([["Downloaded"], "web", ["v1"]])
      expect(yield* b.sync()).toEqual(["Conflict BothChanged"])
    }),
  )

  it.scopedLive("replaces the target of a link, with its permissions", () =>
    Effect.gen(function* () {
      const { a, put } = yield* twoSyncedDevices()
      renameSync(a.pathOf(), a.pathOf("real"))
      chmodSync(a.pathOf("real"), 0o600)
      symlinkSync(a.pathOf("real"), a.pathOf())
      yield* put("v2")
      yield* a.sync()
      expect([lstatSync(a.pathOf()).isSymbolicLink(), a.read("real")]).toEqual([true, "v2"])
      expect(statSync(a.pathOf()).mode & 0o777).toBe(0o600)
    }),
  )

  it.scopedLive("refuses an empty slot, and folders that cannot be", () =>
    Effect.gen(function* () {
      const a = yield* (yield* setUpSync()).device()
      for (const options of [{ slot: "" }, { directory: " " }, { folders: { gb: "../up" } }]) {
        expect((yield* Effect.flip(a.sync(options)))._tag).toBe("InvalidSelection")
      }
    }),
  )
})

describe("meanwhile", () => {
  it.scopedLive("the emulator saves while the server's version is on its way", () =>
    Effect.gen(function* () {
      const { a, put } = yield* twoSyncedDevices()
      yield* put("theirs")
      const at = once("after Saves.content", () => a.write("mine"))
      expect([yield* a.sync({ at }), a.read()]).toEqual([["Conflict BothChanged"], "mine"])
    }),
  )

  it.scopedLive("the emulator saves after the last look, just before the file is replaced", () =>
    Effect.gen(function* () {
      const { a, put } = yield* twoSyncedDevices()
      yield* put("theirs")
      const play = once("now", () => a.write("mine"))
      const at = (point, [from]) => play(point === "before rename" && from === a.pathOf() ? "now" : point)
      expect([yield* a.sync({ at }), a.read()]).toEqual([["Conflict BothChanged"], "mine"])
    }),
  )

  it.scopedLive("what is written after the last look is too large to be a save", () =>
    Effect.gen(function* () {
      const { a, put } = yield* twoSyncedDevices()
      yield* put("theirs")
      const grow = once("now", () => truncateSync(a.pathOf(), Limits.saveBytes + 1))
      const at = (point, [from]) => grow(point === "before rename" && from === a.pathOf() ? "now" : point)
      expect(yield* a.sync({ at })).toEqual([expect.stringContaining("SaveTooLarge")])
    }),
  )

  it.scopedLive("the emulator finishes a half-written save before it is uploaded", () =>
    Effect.gen(function* () {
      const { a, history } = yield* twoSyncedDevices()
      a.write("ha")
      let lists = 0
      const at = (point) => Effect.sync(() => point === "after Saves.list" && ++lists === 2 && a.write("half"))
      expect([yield* a.sync({ at }), yield* history()]).toEqual([["Uploaded"], ["v1", "half"]])
    }),
  )

  it.scopedLive("the emulator never stops writing", () =>
    Effect.gen(function* () {
      const { a, history } = yield* twoSyncedDevices()
      let writes = 0
      const at = () => Effect.sync(() => a.write(`frame ${writes++}`))
      expect([yield* a.sync({ at }), yield* history()]).toEqual([["Failed KeepsChanging"], ["v1"]])
    }),
  )

  it.scopedLive.each(["after Sync.negotiate", "before Saves.upload"])("another device uploads %s", (point) =>
    Effect.gen(function* () {
      const { a, b, history } = yield* twoSyncedDevices()
      a.write("mine")
      b.write("theirs")
      expect(yield* a.sync({ at: once(point, b.sync()) })).toEqual(["Conflict BothChanged"])
      expect(yield* history()).toEqual(["v1", "theirs"])
    }),
  )

  it.scopedLive("a second sync of the folder is turned away", () =>
    Effect.gen(function* () {
      const { a } = yield* twoSyncedDevices()
      let second: unknown
      const rival = Effect.map(Effect.flip(a.sync()), (error) => {
        second = error
      })
      expect(yield* a.sync({ at: once("after Sync.negotiate", rival) })).toEqual(["Unchanged"])
      expect(second).toMatchObject({ _tag: "Locked", path: a.directory })
    }),
  )
})

describe("a fault", () => {
  it.scopedLive.each([
    ["an upload's answer is lost", Fault.hangUp({ ...upload, handled: true })],
    ["an upload meets a 502", Fault.status({ ...upload, status: 502 })],
    ["the negotiation is dropped", Fault.hangUp({ path: "negotiate" })],
    ["a download is cut off", Fault.drop({ path: "/content", after: 1 })],
    ["a download is corrupted", Fault.corrupt({ path: "/content", at: 1 })],
    ["a confirmation is lost", Fault.hangUp({ path: "/downloaded" })],
  ])("is ridden out: %s", ([, fault]) =>
    Effect.gen(function* () {
      const { a, b, server, history } = yield* twoSyncedDevices()
      yield* server.inject(fault)
      a.write("v2")
      expect(yield* a.sync()).toEqual(["Uploaded"])
      expect([yield* b.sync(), b.read()]).toEqual([["Downloaded"], "v2"])
      b.write("v3")
      expect([yield* b.sync(), yield* history()]).toEqual([["Uploaded"], ["v1", "v2", "v3"]])
    }),
  )

  it.scopedLive.each([
    ["Garbled", Fault.corrupt({ path: "/content", at: 1, times: Infinity })],
    ["NotFound", Fault.status({ path: "/content", status: 404, times: Infinity })],
  ])("leaves the file alone: %s", ([tag, fault]) =>
    Effect.gen(function* () {
      const { a, server, put } = yield* twoSyncedDevices()
      yield* put("v2")
      yield* server.inject(fault)
      expect([yield* a.sync(), a.read()]).toEqual([[`Failed ${tag}`], "v1"])
    }),
  )

  it.scopedLive("never takes a proxy's login page for a save", () =>
    Effect.gen(function* () {
      const { a, server, put } = yield* twoSyncedDevices()
      yield* put("v2")
      yield* server.inject(Fault.loginPage({ path: "/content" }))
      expect([(yield* Effect.flip(a.sync()))._tag, a.read()]).toEqual(["WebPageError", "v1"])
    }),
  )

  it.scopedLive("is no conflict when the process dies after its upload, and the game is played on", () =>
    Effect.gen(function* () {
      const { a, history } = yield* twoSyncedDevices()
      a.write("v2")
      yield* Effect.exit(a.sync({ at: once("after Saves.upload", Effect.die("killed")) }))
      a.write("v3")
      expect([yield* a.sync(), yield* history()]).toEqual([["Uploaded"], ["v1", "v2", "v3"]])
    }),
  )
})

describe("the record", () => {
  it.scopedLive.each([
    ["lost", (device) => device.remove(".romm")],
    ["damaged", (device) => device.write('{"version":1,"devi', record)],
  ])("when %s, costs a conflict only where the file is new to the server", ([, spoil]) =>
    Effect.gen(function* () {
      const { a, b, put } = yield* twoSyncedDevices()
      yield* put("v2")
      b.write("mine")
      for (const device of [a, b]) spoil(device)
      expect([yield* a.sync(), a.read()]).toEqual([["Downloaded"], "v2"])
      expect([yield* b.sync(), b.read()]).toEqual([["Conflict NeverSynced"], "mine"])
    }),
  )

  it.scopedLive("is read after an editor has saved it as UTF-16", () =>
    Effect.gen(function* () {
      const { a } = yield* twoSyncedDevices()
      a.write(Buffer.from(`\ufeff${a.read(record).replaceAll("\n", "\r\n")}`, "utf16le"), record)
      a.write("v2")
      expect(yield* a.sync()).toEqual(["Uploaded"])
    }),
  )

  it.scopedLive("of a newer release is left as it is", () =>
    Effect.gen(function* () {
      const { a } = yield* twoSyncedDevices()
      a.write('{"version":2}', record)
      expect([(yield* Effect.flip(a.sync()))._tag, a.read(record)]).toEqual(["NewerRecord", '{"version":2}'])
    }),
  )

  it.scopedLive("when copied with the folder, still shows a conflict, though the server sees one device", () =>
    Effect.gen(function* () {
      const { a, device, history } = yield* twoSyncedDevices()
      const copy = yield* device()
      cpSync(a.directory, copy.directory, { recursive: true })
      a.write("mine")
      copy.write("theirs")
      expect(yield* a.sync({ at: once("after Sync.negotiate", copy.sync()) })).toEqual(["Conflict BothChanged"])
      expect(yield* history()).toEqual(["v1", "theirs"])
    }),
  )

  it.scopedLive("of one server is neither applied to another nor lost by it", () =>
    Effect.gen(function* () {
      const { a, server } = yield* twoSyncedDevices()
      const other = yield* setUpSync()
      yield* other.put("unrelated")
      const abroad = yield* other.device({ directory: a.directory })
      expect([yield* abroad.sync(), a.read(save)]).toEqual([["Conflict NeverSynced"], "v1"])
      a.write("v2")
      expect(yield* a.sync()).toEqual(["Uploaded"])
      expect(a.read(record)).not.toContain(server.token)
    }),
  )
})
