import { describe, expect, it } from "@effect/vitest"
import { Effect, Stream, TestClock } from "effect"
import * as RommClient from "#client/RommClient"
import * as Scan from "#client/Scan"
import * as Library from "#library/Library"
import * as StandIn from "#testing/StandIn"
import { folderAt } from "../../mirror/test/support.js"
import { connect, libraryOf } from "./support.js"

const library = libraryOf("roms/gb/A.gb", "roms/gb/B.gb", "roms/gb/C.gb", "roms/psx/Saga/1.chd", "roms/switch/S.nsp")
const all = { all: true }

/** A stand-in that was scanned an hour ago, and `next`, which gives the changes since its last call. */
const setUp = (options = {}) =>
  Effect.gen(function* () {
    yield* TestClock.adjust("365 days")
    const server = yield* StandIn.make({ library, ...options })
    yield* TestClock.adjust("1 hour")
    const use = yield* connect(server)
    const last = { cursor: undefined }
    const next = (selection = all, more = {}, onChange = (_) => Effect.void) =>
      Effect.gen(function* () {
        const stream = Stream.tap(Library.changes(selection, { ...last, ...more }), onChange)
        const changes = [...(yield* use(Stream.runCollect(stream)))]
        const { cursor, full } = changes.pop()
        last.cursor = cursor
        return [...changes.map(({ _tag, id, rom }) => `${_tag} ${rom?.fs_name ?? id}`), ...(full ? ["full"] : [])]
      })
    const send = (method, path, body) => use(RommClient.requestJson(method, `/api/${path}`, { body }))
    const remote = folderAt(server.library)
    const put = (path, content) => Effect.suspend(() => server.rescan(remote.write(`roms/${path}`, content)))
    return { server, use, last, next, send, remote, put }
  })

describe.each(["5.2.0", "4.9.2"])("RomM %s", (version) => {
  it.scoped("reports everything, then nothing, then each change once", () =>
    Effect.gen(function* () {
      const { next, put, remote, send, server } = yield* setUp({ version })
      expect(yield* next()).toEqual(["Added A.gb", "Added B.gb", "Added C.gb", "Added Saga", "Added S.nsp", "full"])
      const before = (yield* server.requests).length
      expect(yield* next()).toEqual([])
      expect((yield* server.requests).length - before).toBe(3)

      remote.remove("roms/gb/C.gb")
      remote.write("roms/gb/D.gb", "new")
      yield* put("gb/A.gb", "other")
      yield* send("POST", "roms/delete", { roms: [2], delete_from_fs: [2] })
      expect(yield* next()).toEqual(["Updated A.gb", "Updated C.gb", "Added D.gb", "Removed 2"])
      expect(yield* next()).toEqual([])
    }),
  )

  it.scoped("follows ROMs that enter and leave without an update", () =>
    Effect.gen(function* () {
      const { next, send } = yield* setUp({ version, collections: { Mine: ["roms/gb/A.gb", "roms/gb/B.gb"] } })
      const mine = { collection: "Mine" }
      yield* next(mine)
      yield* send("POST", "collections/1/roms", { rom_ids: [4] })
      yield* send("PUT", "roms/1/props", { hidden: true })
      expect(yield* next(mine)).toEqual(["Added Saga", "Removed 1"])
      expect(yield* next({ ...mine, hidden: true })).toEqual(["Added A.gb"])
      yield* send("PUT", "roms/1/props", { hidden: false })
      expect(yield* next({ ...mine, hidden: true })).toEqual(["Updated A.gb"])
      expect(yield* next({ platforms: ["gb"] })).toEqual(["Added C.gb", "Removed 4"])
      expect((yield* next({ roms: [5] })).sort()).toEqual([
        "Added S.nsp",
        "Removed 1",
        "Removed 2",
        "Removed 3",
        "full",
      ])
    }),
  )

  it.scoped("finds what the server does not report only by a full listing", () =>
    Effect.gen(function* () {
      const { next, put, remote } = yield* setUp({ version })
      const weekly = { fullAfter: "7 days" }
      yield* next()
      remote.rename("roms/psx/Saga/1.chd", "roms/psx/Saga/One.chd")
      yield* put("switch/S.nsp", "roms/switch/s.nsp")
      expect(yield* next(all, weekly)).toEqual(version === "4.9.2" ? [] : ["Updated S.nsp"])
      yield* TestClock.adjust("7 days")
      const found = yield* next(all, weekly)
      expect(found).toEqual(expect.arrayContaining(["Updated Saga", "full"]))
      expect(found.includes("Updated S.nsp")).toBe(version === "4.9.2")
      expect(yield* next(all, weekly)).toEqual([])
    }),
  )

  it.scoped("a quick scan that changed nothing updates every ROM only on 4.9.2", () =>
    Effect.gen(function* () {
      const { next, server } = yield* setUp({ version })
      yield* next()
      const asUser = yield* connect(server, { token: undefined, username: server.username, password: server.password })
      yield* asUser(Stream.runDrain(Scan.run({ type: "quick" })))
      expect(yield* next()).toHaveLength(version === "4.9.2" ? 5 : 0)
    }),
  )
})

it.scoped("reports a second update in the instant of the cursor, and one behind the walk", () =>
  Effect.gen(function* () {
    const { next, put } = yield* setUp()
    yield* next(all, {}, ({ rom }) => (rom?.fs_name === "Saga" ? put("gb/A.gb", "one") : Effect.void))
    expect(yield* next()).toEqual(["Updated A.gb"])
    yield* put("gb/A.gb", "two")
    yield* TestClock.adjust("1 day")
    expect(yield* next()).toEqual(["Updated A.gb"])
  }),
)

it.scoped("lists in full when the database is an older one, even if it was updated since", () =>
  Effect.gen(function* () {
    const live = yield* setUp()
    yield* TestClock.setTime(0)
    const backup = yield* setUp()
    yield* live.put("gb/B.gb", "after the backup")
    yield* TestClock.adjust("1 hour")
    yield* live.next()
    yield* TestClock.adjust("1 hour")
    yield* backup.put("gb/D.gb", "after the restore")
    expect(yield* backup.next(all, live.last)).toEqual(expect.arrayContaining(["Added D.gb", "Updated B.gb", "full"]))
  }),
)

it.scoped("tells an id that a restored database gave to another game from a changed file", () =>
  Effect.gen(function* () {
    const { next, put, remote, server } = yield* setUp()
    const restore = yield* server.backUpDatabase
    yield* put("gb/Lantern.gb", "lantern")
    yield* TestClock.adjust("1 hour")
    yield* next()
    yield* restore
    remote.remove("roms/gb/Lantern.gb")
    remote.write("roms/gb/A.gb", "patched")
    yield* put("gb/Other.gb", "other")
    const updated = {}
    yield* next(all, {}, ({ isAnotherGame = false, rom }) =>
      Effect.sync(() => rom && Object.assign(updated, { [rom.fs_name]: isAnotherGame })),
    )
    expect(updated).toEqual({ "A.gb": false, "Other.gb": true })
  }),
)

it.scoped("lists in full when an update is dated before the cursor", () =>
  Effect.gen(function* () {
    const { next, put } = yield* setUp()
    yield* put("gb/C.gb", "newest")
    yield* TestClock.adjust("1 hour")
    yield* next()
    yield* TestClock.setTime(1000)
    yield* put("gb/C.gb", "by a clock that was set back")
    yield* put("gb/A.gb", "likewise")
    expect(yield* next()).toEqual(expect.arrayContaining(["Updated A.gb", "Updated C.gb", "full"]))
  }),
)

it.scoped("reads a cursor of version 1, and refuses any other", () =>
  Effect.gen(function* () {
    const { next } = yield* setUp()
    const cursor =
      '{"format":"romm-effect/cursor","version":1,"since":0,"listed":0,"roms":"1.0.00000000 z.0.00000000h"}'
    const search = { search: "A.gb" }
    expect(yield* next(search, { cursor: `\uFEFF${cursor}\r\n` })).toEqual(["Updated A.gb", "Removed 35"])
    const reasonFor = (cursor) => Effect.map(Effect.flip(next(all, { cursor })), ({ reason }) => reason)
    expect(yield* reasonFor(cursor.replace(":1,", ":2,"))).toBe("NewerVersion")
    for (const damaged of ["", "null", cursor.slice(0, -9), cursor.replace("z.0", "z")])
      expect(yield* reasonFor(damaged)).toBe("Damaged")
  }),
)
