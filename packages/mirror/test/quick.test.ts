/** Quick mirrors. `MIRROR_SEED` picks other cases for the comparison with full runs, and `MIRROR_RUNS` more. */
import * as Fs from "node:fs"
import { expect, it } from "@effect/vitest"
import { Effect, FastCheck, Stream, TestClock } from "effect"
import * as RommClient from "#client/RommClient"
import * as Mirror from "#mirror/Mirror"
import { scratch } from "../../../test/support/process.js"
import { everything } from "../../library/test/support.js"
import { makeDecoder, makeEncoder } from "../src/internal/observe/listingLines.js"
import { folderAt, libraryOf, setUp } from "./support.js"

const library = libraryOf("roms/gb/A.gb", "roms/gb/B.gb", "roms/psx/Saga/Disc 1.chd", "roms/psx/Saga/Disc 2.chd")

/** `quick` runs a quick mirror, and tells whether it listed in full. */
const setUpQuick = (standIn) =>
  Effect.gen(function* () {
    yield* TestClock.setTime(Date.UTC(2026, 0))
    const context = yield* setUp(standIn)
    yield* TestClock.adjust("1 hour")
    const quick = (options) =>
      Effect.gen(function* () {
        const before = (yield* context.server.requests).length
        const run = yield* context.mirror({ quick: true, ...options })
        const urls = (yield* context.server.requests).slice(before).map(({ url }) => url)
        return { ...run, urls, full: urls.some((url) => url.includes("with_files") && !url.includes("updated_after")) }
      })
    const stored = (ending) =>
      `.romm/${Fs.readdirSync(context.local.at(".romm")).find((name) => name.endsWith(ending))}`
    return { ...context, quick, stored }
  })

it.scoped("lists in full the first time, for another selection or layout, and after a week", () =>
  Effect.gen(function* () {
    const { quick } = yield* setUpQuick({ library })
    for (const options of [
      {},
      { selection: { platforms: ["gb"] } },
      { folders: { gb: "GB" } },
      { regions: ["us"] },
      {},
    ]) {
      expect((yield* quick(options)).full).toBe(true)
      expect((yield* quick(options)).full).toBe(false)
    }
    yield* TestClock.adjust("6 days")
    expect((yield* quick()).full).toBe(false)
    yield* TestClock.adjust("1 day")
    expect((yield* quick()).full).toBe(true)
    expect((yield* quick()).full).toBe(false)
  }),
)

it.scoped("writes nothing if nothing changed or in a dry run, repairs damage and prunes", () =>
  Effect.gen(function* () {
    const { dropFromServer, local, quick, stored } = yield* setUpQuick({ library })
    yield* quick({ dryRun: true })
    expect(local.has(".romm")).toBe(false)
    yield* quick()
    const written = () => [".json", ".roms"].map((ending) => Fs.statSync(local.at(stored(ending))).ctimeMs)
    const before = written()
    yield* TestClock.adjust("1 hour")
    expect(yield* quick()).toMatchObject({ endings: [], read: [], requested: 0 })

    local.write("gb/A.gb", "damaged")
    local.remove("psx/Saga/Saga.m3u")
    yield* dropFromServer("roms/gb/B.gb")
    yield* quick({ dryRun: true, prune: true })
    expect(written()).toEqual(before)
    const { did, full } = yield* quick({ prune: true })
    expect(did).toEqual({ "gb/A.gb": "Download differs", "gb/B.gb": "Remove", "psx/Saga/Saga.m3u": "Playlist" })
    expect(full).toBe(false)
  }),
)

it.scoped("a damaged listing costs a full one, and prunes nothing", () =>
  Effect.gen(function* () {
    const { local, quick, stored } = yield* setUpQuick({ library })
    yield* quick()
    for (const [ending, damage] of [
      [".roms", (text) => text.slice(text.indexOf("\n") + 1)],
      [".roms", (text) => text.slice(0, -9)],
      [".json", () => ""],
      [".json", (text) => text.replace("romm-effect/cursor", "other")],
      [".json", (text) => text.replace('"version":2', '"version":3')],
    ]) {
      local.write(stored(ending), damage(local.read(stored(ending))))
      const { did, full } = yield* quick({ prune: true })
      expect([did, full]).toEqual([{}, true])
      expect((yield* quick()).full).toBe(false)
    }
  }),
)

it.scoped("gives each ROM's metadata and local files without listing it", () =>
  Effect.gen(function* () {
    const metadata = { "roms/psx/Saga": { name: "The Saga", genres: ["RPG"] } }
    const { optionsOf, quick, use } = yield* setUpQuick({ library, metadata })
    const [listed, stored] = [[], []]
    yield* quick({ onRom: (rom) => listed.push(rom) })
    const { steps } = yield* use(Mirror.plan(optionsOf({ quick: true, onRom: (rom) => stored.push(rom) })))
    expect(JSON.parse(JSON.stringify(stored))).toEqual(JSON.parse(JSON.stringify(listed)))
    const saga = stored.find(({ name }) => name === "The Saga")
    expect(saga.metadatum.genres).toEqual(["RPG"])
    const paths = steps.filter(({ rom }) => rom === saga.id).map(({ path }) => path)
    expect(paths).toEqual(["psx/Saga/Disc 1.chd", "psx/Saga/Disc 2.chd", "psx/Saga/Saga.m3u"])
  }),
)

it.scoped.each(["4.9.2", "5.2.0"])(
  "on RomM %s, asks for unselected names again only when their platform changes",
  (version) =>
    Effect.gen(function* () {
      const context = yield* setUpQuick({ version, library, collections: { Mine: ["roms/gb/A.gb"] } })
      const { local, quick, remote, server, stored } = context
      const options = { selection: { collection: "Mine" }, names: "portable", prune: true }
      const asks = Effect.map(quick(options), ({ urls }) =>
        urls.some((url) => url.includes("platform_ids") && !url.includes("updated_after")),
      )
      expect([yield* asks, yield* asks]).toEqual([true, false])
      local.write(stored(".names"), "{")
      expect([yield* asks, yield* asks]).toEqual([true, false])

      remote.write("roms/gb/a.gb", "another game")
      yield* server.rescan()
      expect([yield* asks, yield* asks]).toEqual([true, true])
      const tagged = yield* local.list
      expect(tagged).toEqual([expect.stringMatching(/^gb\/A.+\.gb$/)])
      yield* TestClock.adjust("1 minute")
      expect([yield* asks, yield* asks]).toEqual([true, false])
      expect(yield* local.list).toEqual(tagged)
    }),
)

const files = [
  "gb/Q (Japan).gb",
  "gb/Q (Europe).gb",
  "gb/Q (USA).gb",
  "gb/q (usa).gb",
  "psx/Saga/Disc 1.chd",
  "psx/Saga/Disc 2.chd",
  "switch/S.nsp",
]
const metadata = Object.fromEntries(files.slice(0, 3).map((path) => [`roms/${path}`, { igdb_id: 1 }]))

const { array, boolean, constantFrom, integer, record } = FastCheck
const act = record({
  kind: constantFrom("write", "write", "write", "lose", "delete", "hide", "show", "join", "join", "leave", "damage"),
  path: constantFrom(...files),
  nth: integer({ min: 0, max: 6 }),
  wait: constantFrom(0, 0, 400, 60_000),
})
const scenario = record({
  version: constantFrom("5.2.0", "4.9.2", "5.4.1"),
  options: record({
    selection: constantFrom({ all: true }, { collection: "Mine" }, { platforms: ["gb"], hidden: true }),
    regions: constantFrom([], ["USA", "Europe"]),
    names: constantFrom("posix", "portable"),
    prune: boolean(),
  }),
  rounds: array(array(act, { maxLength: 4 }), { minLength: 4, maxLength: 5 }),
})

const play = ({ options, rounds, version }) =>
  Effect.gen(function* () {
    const first = [files[0], files[2], files[4], files[6]].map((path) => `roms/${path}`)
    const standIn = { version, metadata, library: libraryOf(...first), collections: { Mine: first.slice(0, 2) } }
    const { local, mirror, quick, remote, server, use } = yield* setUpQuick(standIn)
    const directory = yield* scratch
    const twin = folderAt(directory)
    const send = (method, path, body) => use(RommClient.requestJson(method, `/api/${path}`, { body }))
    const ids = new Set()
    let edits = 0

    const perform = ({ kind, nth, path, wait }) =>
      Effect.gen(function* () {
        yield* TestClock.adjust(wait)
        for (const id of yield* send("GET", "roms/identifiers", undefined)) ids.add(id)
        const id = [...ids][nth % ids.size]
        if (kind === "damage") return [local, twin].map((folder) => folder.has(path) && folder.write(path, "damaged"))
        if (kind === "hide" || kind === "show")
          return yield* send("PUT", `roms/${id}/props`, { hidden: kind === "hide" })
        if (kind === "join" || kind === "leave")
          return yield* send(kind === "join" ? "POST" : "DELETE", "collections/1/roms", { rom_ids: [id] })
        if (kind === "delete")
          return ids.size > 1 && ids.delete(id) && (yield* send("POST", "roms/delete", { roms: [id] }))
        // Each version has a size of its own, since 4.9.2 misses other changes to a file without a hash.
        if (kind === "write") remote.write(`roms/${path}`, "x".repeat(++edits))
        else if (remote.has(`roms/${path}`)) remote.remove(`roms/${path}`)
        yield* server.rescan()
      })
    const contents = (folder) => Effect.map(folder.list, (paths) => paths.map((path) => [path, folder.read(path)]))

    for (const [round, acts] of [[], ...rounds].entries()) {
      yield* Effect.forEach(acts, perform)
      const [quickly, fully] = [yield* quick(options), yield* mirror({ ...options, directory })]
      expect(quickly.full).toBe(round === 0)
      expect(quickly.did).toEqual(fully.did)
      expect(yield* contents(local)).toEqual(yield* contents(twin))
    }
  }).pipe(Effect.scoped)

const seeded = { seed: Number(process.env.MIRROR_SEED ?? 1), numRuns: Number(process.env.MIRROR_RUNS ?? 4) }

it.effect.each(FastCheck.sample(scenario, seeded))("gives the folder that a full run gives, case %#", play)

it.scoped("stored lines give the same ROMs back, however the bytes are cut", () =>
  Effect.gen(function* () {
    const { use } = yield* setUp({ library: libraryOf("roms/gb/A.gb", "roms/gb/Pokémon.gb", "roms/nes/C (USA).nes") })
    const roms = [...(yield* use(Stream.runCollect(everything)))]
    for (const all of [roms, [{ ...roms[0], unreadable_fields: ["name"] }, ...roms]]) {
      const bytes = new TextEncoder().encode(all.map(makeEncoder()).join(""))
      const decode = makeDecoder()
      expect([...bytes].flatMap((byte) => decode(Uint8Array.of(byte)))).toEqual(all)
    }
  }),
)
