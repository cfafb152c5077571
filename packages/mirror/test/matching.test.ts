import * as Fs from "node:fs"
import { FileSystem } from "@effect/platform/FileSystem"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Fiber, Stream } from "effect"
import * as Mirror from "#mirror/Mirror"
import * as Fault from "#testing/Fault"
import { tree } from "../../../test/support/process.js"
import { libraryOf, setUp } from "./support.js"

const [a, b] = ["gb/A.gb", "gb/B.gb"]
const library = libraryOf("roms/gb/A.gb", "roms/gb/B.gb")
const quiet = { did: {}, read: [], requested: 0 }

describe.each(["5.2.0", "4.9.2"])("a mirror of RomM %s", (version) => {
  it.scopedLive("fills a folder, and then requests, reads and writes nothing", () =>
    Effect.gen(function* () {
      const { local, mirror, server, directory, stateFile } = yield* setUp({ version })
      yield* mirror({ firmware: true })
      const served = Object.entries(yield* tree(server.library)).map(([path, sum]) => [
        path.replace(/^roms\//, ""),
        sum,
      ])
      expect(yield* tree(directory)).toMatchObject(Object.fromEntries(served))
      expect(yield* local.list).toHaveLength(served.length + 1)

      const state = Fs.statSync(local.at(stateFile()))
      expect(yield* mirror({ firmware: true, prune: true })).toMatchObject({ ...quiet, endings: [] })
      expect(Fs.statSync(local.at(stateFile()))).toMatchObject({ ino: state.ino, size: state.size })
    }),
  )

  it.scopedLive("recognises every file, zips too, when its state is lost", () =>
    Effect.gen(function* () {
      const { local, mirror } = yield* setUp({ version })
      yield* mirror()
      local.remove(".romm")
      const { endings, read, requested } = yield* mirror()
      expect({ endings, requested }).toEqual({ endings: [], requested: 0 })
      expect(new Set(read).size).toBe((yield* local.list).length)
      expect((yield* mirror()).read).toEqual([])
    }),
  )
})

describe.each([true, false])("with hashes: %s", (hashes) => {
  it.scopedLive("fetches a changed or truncated file anew, and keeps what was there", () =>
    Effect.gen(function* () {
      const { local, mirror } = yield* setUp({ library, hashes })
      yield* mirror()
      local.write(a, "roms/gb/!.gb")
      local.write(b, "roms")
      const { did, endings } = yield* mirror()
      expect(did).toEqual({ [a]: "Download differs", [b]: "Download differs" })
      expect([a, b].map(local.read)).toEqual(["roms/gb/A.gb", "roms/gb/B.gb"])
      expect(endings.map(({ backup }) => local.read(backup)).sort()).toEqual(["roms", "roms/gb/!.gb"])
    }),
  )

  it.scopedLive("follows a change on the server that keeps the size, and keeps no copy of its own file", () =>
    Effect.gen(function* () {
      const { local, mirror, remote, server } = yield* setUp({ library, hashes })
      yield* mirror()
      remote.write("roms/gb/A.gb", "roms/gb/2.gb")
      Fs.utimesSync(remote.at("roms/gb/A.gb"), 1e9, 1e9)
      yield* server.rescan({ newFileIds: true })
      expect((yield* mirror()).did).toEqual({ [a]: "Download updated" })
      expect(local.read(a)).toBe("roms/gb/2.gb")
      expect(local.has(".romm/replaced")).toBe(false)
    }),
  )

  it.scopedLive("only hashes when times shift, as on a FAT card in another time zone", () =>
    Effect.gen(function* () {
      const { local, mirror } = yield* setUp({ library, hashes })
      yield* mirror()
      for (const path of [a, b]) Fs.utimesSync(local.at(path), 1e9, 1e9)
      expect(yield* mirror()).toMatchObject({ endings: [], requested: 0, read: { length: 2 } })
      expect((yield* mirror({ selection: { search: "A.gb" }, prune: true })).did).toEqual({ [b]: "Remove" })
    }),
  )
})

it.scopedLive("notices an edit made at once on a disk that keeps times to two seconds", () =>
  Effect.gen(function* () {
    const { local, mirror } = yield* setUp({ library })
    yield* mirror()
    expect(Fs.statSync(local.at(a)).mtimeMs % 2000).toBe(0)
    local.write(a, "roms/gb/!.gb")
    const tick = Math.floor(Fs.statSync(local.at(a)).mtimeMs / 2000) * 2
    Fs.utimesSync(local.at(a), tick, tick)
    expect((yield* mirror()).did).toEqual({ [a]: "Download differs" })
  }),
)

it.scopedLive("checks later what a run without verification took on trust", () =>
  Effect.gen(function* () {
    const { local, mirror } = yield* setUp({ library })
    local.write(a, "roms/gb/!.gb")
    expect(yield* mirror({ verify: false })).toMatchObject({ read: [], requested: 1 })
    expect((yield* mirror()).did).toEqual({ [a]: "Download differs" })
  }),
)

it.scopedLive("sets aside a file that appears after the plan", () =>
  Effect.gen(function* () {
    const { local, mirror, server } = yield* setUp({ library }, { downloads: { concurrency: 1 } })
    yield* server.inject(Fault.before({ run: Effect.sync(() => local.write(b, "mine")) }))
    const { endings } = yield* mirror()
    expect(local.read(endings.find(({ step }) => step.path === b).backup)).toBe("mine")
  }),
)

it.scopedLive.each(["new", "updated"])("sets aside what is written while a file that is %s arrives", (reason) =>
  Effect.gen(function* () {
    const { local, mirror, remote, server } = yield* setUp({ library: libraryOf(`roms/${a}`) })
    if (reason === "updated") yield* mirror()
    remote.write(`roms/${a}`, "theirs")
    yield* server.rescan()
    yield* server.inject(Fault.before({ run: Effect.sync(() => local.write(a, "mine")) }))
    const [{ backup, step }] = (yield* mirror()).endings
    expect([step.reason, local.read(a), local.read(backup)]).toEqual([reason, "theirs", "mine"])
  }),
)

it.scopedLive("sets aside what was written into an empty file, also on a disk without links", () =>
  Effect.gen(function* () {
    const { local, mirror, optionsOf, use } = yield* setUp({ library: { "roms/dos/Game/SAVE.DAT": "" } })
    yield* mirror()
    local.write("dos/Game/SAVE.DAT", "level 9")
    const fs = yield* use(FileSystem)
    const withoutLinks = Effect.provideService(FileSystem, { ...fs, link: () => fs.remove(local.at("absent")) })
    const events = yield* Stream.runCollect(Mirror.run(optionsOf())).pipe(withoutLinks, use)
    expect([...events].flatMap(({ backup }) => backup ?? []).map(local.read)).toEqual(["level 9"])
    expect(local.read("dos/Game/SAVE.DAT")).toBe("")
  }),
)

it.scopedLive("reports a folder in a file's place, and goes on", () =>
  Effect.gen(function* () {
    const { local, mirror } = yield* setUp({ library })
    local.write(`${a}/mine`, "mine")
    expect((yield* mirror()).did).toEqual({ [a]: "Failed DiskFailed", [b]: "Download new" })
    expect(local.read(`${a}/mine`)).toBe("mine")
  }),
)

describe("a dry run", () => {
  it.scopedLive("does not even make the folder", () =>
    Effect.gen(function* () {
      const { directory, local, optionsOf, use } = yield* setUp({ library })
      const plan = yield* use(Mirror.plan(optionsOf({ directory: local.at("new") })))
      const step = { _tag: "Download", size: 12, reason: "new" }
      expect(plan).toEqual({ roms: 2, steps: [a, b].map((path, index) => ({ ...step, path, rom: index + 1 })) })
      expect(Fs.readdirSync(directory)).toEqual([])
    }),
  )

  it.scopedLive("plans what a run then does, and touches nothing", () =>
    Effect.gen(function* () {
      const { directory, local, mirror, optionsOf, use } = yield* setUp({
        library: libraryOf("roms/gb/A.gb", "roms/gb/B?.gb", "roms/gb/C.gb", "roms/nes/D.nes"),
      })
      yield* mirror({ names: "portable" })
      local.write(a, "changed")
      Fs.utimesSync(local.at("gb/C.gb"), 1e9, 1e9)
      const times = () =>
        ["", ...Fs.readdirSync(directory, { recursive: true })].map((path) => [
          path,
          Fs.statSync(local.at(path)).ctimeMs,
        ])
      const before = times()
      const options = { selection: { platforms: ["gb"] }, prune: true }

      const { steps } = yield* use(Mirror.plan(optionsOf(options)))
      expect(times()).toEqual(before)
      expect(steps.map(({ _tag }) => _tag)).toEqual(["Download", "Keep", "Keep", "Remove"])
      const { endings } = yield* mirror({ ...options, names: "portable" })
      expect(endings.map(({ step }) => step)).toEqual(steps.filter(({ _tag }) => _tag !== "Keep"))
    }),
  )
})

describe("a run that is under way", () => {
  const stalled = Effect.gen(function* () {
    const kit = yield* setUp(
      { library: { ...library, "roms/gb/B.gb": "b".repeat(200_000) } },
      { downloads: { batch: false } },
    )
    yield* kit.server.inject(Fault.stall({ path: "content/B.gb", after: 100_000 }))
    const ready = yield* Effect.makeLatch()
    const fiber = yield* Stream.runForEach(Mirror.run(kit.optionsOf()), ({ totals }) =>
      totals?.counts.Completed === 1 && totals.received > 100_000 ? ready.open : Effect.void,
    ).pipe(kit.use, Effect.forkScoped)
    yield* ready.await
    return { ...kit, fiber }
  })

  it.scopedLive("keeps a second mirror out", () =>
    Effect.gen(function* () {
      const { mirror } = yield* stalled
      expect((yield* Effect.flip(mirror({ prune: true })))._tag).toBe("Locked")
    }),
  )

  it.scopedLive("stops its downloads when interrupted, and the next run resumes", () =>
    Effect.gen(function* () {
      const { fiber, mirror, server } = yield* stalled
      yield* Fiber.interrupt(fiber)
      yield* server.awaitRequests((log) => log.some(({ outcome }) => outcome === "aborted"))
      const { endings } = yield* mirror()
      expect(endings).toMatchObject([{ step: { path: b }, download: { transferred: 100_000 } }])
      expect((yield* mirror({ selection: { search: "B.gb" }, prune: true })).did).toEqual({ [a]: "Remove" })
    }),
  )
})

describe("the state", () => {
  it.scopedLive.each([
    ["with a torn last line", (text) => `${text}{"path":"gb/`, 0],
    ["saved as UTF-16 with CRLF", (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"), 0],
    ["overwritten with zeros", (text) => Buffer.alloc(text.length), 2],
  ])("is survived %s", ([, damage, hashed]) =>
    Effect.gen(function* () {
      const { local, mirror, stateFile } = yield* setUp({ library })
      yield* mirror()
      local.write(stateFile(), damage(local.read(stateFile())))
      expect(yield* mirror()).toMatchObject({ requested: 0, read: { length: hashed } })
      expect(yield* mirror()).toMatchObject(quiet)
    }),
  )

  it.scopedLive("of a newer version is refused and kept", () =>
    Effect.gen(function* () {
      const { local, mirror, stateFile } = yield* setUp({ library })
      yield* mirror()
      const newer = local.read(stateFile()).replace('"version":1', '"version":2')
      local.write(stateFile(), newer)
      expect(yield* Effect.flip(mirror())).toMatchObject({ _tag: "MirrorError", reason: "State" })
      expect(local.read(stateFile())).toBe(newer)
    }),
  )
})

it.scopedLive.each(["roms/gb/2.gb", "longer than it was"])(
  "records what it verified when the server's file becomes %j after the listing",
  (content) =>
    Effect.gen(function* () {
      const { local, mirror, remote, server } = yield* setUp({ library })
      const change = (to) =>
        Effect.zipRight(
          Effect.sync(() => remote.write(`roms/${a}`, to)),
          server.rescan(),
        )
      const racing = Effect.gen(function* () {
        yield* server.inject(Fault.before({ run: change(content) }))
        yield* mirror({ selection: { search: "A.gb" } })
        expect(local.read(a)).toBe(content)
      })
      yield* racing
      expect(yield* mirror({ selection: { search: "A.gb" } })).toMatchObject({ endings: [], read: [] })
      yield* change(`roms/${a}`)
      expect((yield* mirror({ selection: { search: "A.gb" } })).did).toEqual({ [a]: "Download updated" })
      local.remove(a)
      yield* racing
      expect((yield* mirror({ selection: { search: "B.gb" }, prune: true })).did[a]).toBe("Remove")
    }),
)
