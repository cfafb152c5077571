/** A server that has lost games, a card that is not mounted, and one that is too small. */
import { mkdirSync, readdirSync, symlinkSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Effect, Layer, Option, Stream } from "effect"
import * as DownloadManager from "#download/DownloadManager"
import * as DownloadStore from "#download/DownloadStore"
import * as Mirror from "#mirror/Mirror"
import { Disk } from "#storage/shared/Disk"
import { libraryOf, setUp } from "../packages/mirror/test/support.js"
import { setUpCard } from "./support/card.js"

const games = (platform, count) =>
  Array.from({ length: count }, (_, index) => `roms/${platform}/G${10 + index}.${platform}`)
const roms = [...games("gb", 30), ...games("nes", 10)]
const firmware = ["bios/gb/boot.bin", "bios/gb/other.bin"]
const library = libraryOf(...roms, ...firmware)
const cover = Buffer.from("89504e470d0a1a0a00", "hex")

it.scopedLive("nothing is removed while a new database is scanned over several nights", () =>
  Effect.gen(function* () {
    const { card, server, sync } = yield* setUpCard({ library, artwork: { [roms[20]]: { cover } } })
    yield* sync()
    const [files, list] = [yield* card.list, card.read("roms/gb/gamelist.xml")]
    for (const scanned of [0, 1, 24, 39]) {
      yield* server.rebuildDatabase(roms.slice(0, scanned))
      for (const flags of [["--dry-run"], []]) {
        const { status, stderr, summary } = yield* sync(...flags)
        expect([status, summary.games.held, stderr]).toEqual([
          1,
          40 - scanned,
          expect.stringMatching(`${40 - scanned} of the 40 games.*--allow-mass-removal`),
        ])
      }
      expect([yield* card.list, card.read("roms/gb/gamelist.xml")]).toEqual([files, list])
    }
    yield* server.rescan()
    expect((yield* sync()).summary).toMatchObject({ games: { unchanged: 40 }, transferred: 0 })
    yield* server.rebuildDatabase(roms.slice(0, 39))
    expect((yield* sync()).summary.games).toEqual({ unchanged: 39, removed: 1 })
  }),
)

it.scopedLive.each([
  ["60% of the games", roms.filter((_, index) => index % 5 < 3)],
  ["one of two platforms", roms.slice(0, 30)],
  ["most games, under other ids", roms.slice(5).reverse()],
])("a mirror prunes for a server with %s only when it is allowed to", ([_, scanned]) =>
  Effect.gen(function* () {
    const { card, mirror, server } = yield* setUpCard({ library })
    yield* mirror("--all")
    yield* server.rebuildDatabase(scanned)
    expect([(yield* mirror("--all", "--prune")).status, yield* card.list]).toEqual([1, roms])
    expect((yield* mirror("--all", "--prune", "--allow-mass-removal")).status).toBe(0)
    expect(yield* card.list).toEqual(scanned.toSorted())
  }),
)

it.scopedLive("narrowing prunes, even after a rebuild, and so does deleting some games", () =>
  Effect.gen(function* () {
    const { card, edit, remote, server, sync, tidy } = yield* setUpCard({ library })
    yield* sync()
    for (const rom of roms.slice(0, 12)) remote.remove(rom)
    yield* tidy
    expect((yield* sync()).summary.games).toEqual({ unchanged: 28, removed: 12 })
    yield* server.rebuildDatabase(roms.slice(12).reverse())
    edit({ selection: { search: "G39" }, folders: { gb: "gameboy" } })
    expect((yield* sync()).summary.games).toEqual({ moved: 1, removed: 27 })
    expect(card.has("roms/gameboy/G39.gb")).toBe(true)
  }),
)

it.scopedLive("a collection whose ROMs are gone from the server, and firmware that is, are held back", () =>
  Effect.gen(function* () {
    const selection = { collection: "Mine" }
    const { card, edit, remote, server, sync, tidy } = yield* setUpCard(
      { library, collections: { Mine: roms } },
      { selection },
    )
    yield* sync()
    const files = yield* card.list
    for (const rom of roms.slice(1)) remote.remove(rom)
    yield* tidy
    expect([(yield* sync()).status, yield* card.list]).toEqual([1, files])

    for (const file of firmware) remote.remove(file)
    for (const rom of roms) remote.write(rom, rom)
    yield* server.rebuildDatabase(roms)
    edit({ selection: { all: true } })
    const { status, stderr } = yield* sync()
    expect([status, stderr, yield* card.list]).toEqual([1, expect.stringContaining("2 of the 2 firmware files"), files])
  }),
)

it.scopedLive.each(["games", "firmware"])(
  "an empty mount point of the %s gets nothing, and no save is fetched",
  (place) =>
    Effect.gen(function* () {
      const { card, home, sync } = yield* setUpCard(
        { library },
        { paths: { [place]: "../mount", saves: "../mount/saves" } },
      )
      home.write("mount/saves/gb/G10.srm", "progress")
      yield* sync()
      home.rename("mount", "unmounted")
      mkdirSync(home.at("mount"))
      // A release before the notes knew only of the games.
      if (place === "games") card.remove(".romm/device-notes.json")
      for (const flags of [["--dry-run"], []]) {
        const { status, stderr } = yield* sync(...flags)
        expect([status, stderr]).toEqual([1, expect.stringMatching(/mounted\?.*--allow-empty-folder/)])
        expect(readdirSync(home.at("mount"))).toEqual([])
      }
      expect((yield* sync("--allow-empty-folder")).summary[place].downloaded).toBe(place === "games" ? 40 : 2)
    }),
)

it.scopedLive("a mirror fetches deleted games again, unless all are gone or a link leads nowhere", () =>
  Effect.gen(function* () {
    const { card, home, mirror } = yield* setUpCard({ library })
    const refused = { status: 1, stderr: expect.stringContaining("mounted?") }
    yield* mirror("--all")
    card.remove("roms/gb")
    expect((yield* mirror("--all")).summary.downloaded).toBe(30)
    card.remove("roms/gb")
    symlinkSync(home.at("nowhere"), card.at("roms/gb"))
    expect(yield* mirror("--all")).toMatchObject(refused)
    card.remove("roms/nes")
    card.rename("roms/gb", "link")
    expect(yield* mirror("--all")).toMatchObject(refused)
    expect((yield* mirror("--all", "--allow-empty-folder")).summary.downloaded).toBe(40)
    card.remove("roms")
    card.rename("link", "roms")
    expect([yield* mirror("--all"), home.has("nowhere")]).toMatchObject([refused, false])
  }),
)

it.scopedLive("a dry run and a real one give the same shortfall, and the largest games", () =>
  Effect.gen(function* () {
    const sized = (kib) => Buffer.alloc(kib * 1024, kib)
    const library = {
      "roms/gb/Old.gb": sized(20),
      "roms/psx/Big/1.bin": sized(50),
      "roms/psx/Big/2.bin": sized(60),
      "roms/psx/Small.chd": sized(70),
    }
    const { mirror, optionsOf, use } = yield* setUp({ library })
    yield* mirror({ selection: { platforms: ["gb"] } })
    const disk = { ...(yield* use(Disk)), limits: undefined }
    const run = (kib, dryRun) =>
      Stream.runDrain(Mirror.run(optionsOf({ selection: { platforms: ["psx"] }, prune: true, dryRun }))).pipe(
        Effect.provide(Layer.provide(DownloadManager.layer(), DownloadStore.layerMemory)),
        Effect.provideService(Disk, { ...disk, freeSpace: () => Effect.succeed(Option.some(kib * 1024)) }),
        use,
      )
    for (const dryRun of [true, false]) {
      expect((yield* Effect.flip(run(100, dryRun))).message).toMatch(
        /60.0 KiB too little.*pruning would free 20.0 KiB.*psx\/Big \(110.0 KiB\), psx\/Small.chd \(70.0 KiB\)/,
      )
    }
    yield* run(160, true)
  }),
)

it.scopedLive("a pruning mirror does not fill the empty mount point of its card", () =>
  Effect.gen(function* () {
    const { home, mirror } = yield* setUpCard({ library })
    yield* mirror("--all", "--prune")
    home.remove("card")
    mkdirSync(home.at("card"))
    const { status, stderr } = yield* mirror("--all", "--prune")
    expect([status, stderr, readdirSync(home.at("card"))]).toEqual([
      1,
      expect.stringMatching(/mounted.*--allow-empty-folder/),
      [],
    ])
    expect((yield* mirror("--all", "--prune", "--allow-empty-folder")).summary.downloaded).toBe(40)
  }),
)
