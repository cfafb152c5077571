/** Mirrors and downloads beside a user who changes files. `MIRROR_SEED` picks other cases, and `MIRROR_RUNS` more. */
import * as Fs from "node:fs"
import { basename, join } from "node:path"
import { FileSystem } from "@effect/platform/FileSystem"
import { expect, it } from "@effect/vitest"
import { Context, Effect, FastCheck, Layer, Stream } from "effect"
import * as DownloadManager from "#download/DownloadManager"
import * as DownloadStore from "#download/DownloadStore"
import * as Library from "#library/Library"
import * as Mirror from "#mirror/Mirror"
import { Disk } from "#storage/shared/Disk"
import { setUp } from "./support.js"

const roms = ["gb/A.gb", "psx/Saga/Saga 1.chd", "psx/Saga/Saga 2.chd"]
const paths = [...roms, "psx/Saga/Saga.m3u", "psx/Saga/Saga.srm", "GB/A.gb"]

const { array, boolean, constantFrom, nat, record } = FastCheck
const how = constantFrom("in place", "in place", "by a rename", "by a rename", "delete")

/**
 * A run, before which the server may change a file. The user acts before or after the nth call of the file system
 * that names one file, so that the few calls around a rename are hit often.
 */
const step = record({
  run: constantFrom("mirror", "mirror", "prune", "prune", "move", "download", "force"),
  verify: constantFrom(true, true, false),
  keepChanged: boolean(),
  changed: array(constantFrom(...roms), { maxLength: 2 }),
  acts: array(record({ path: constantFrom(...paths), at: nat(13), how }), { maxLength: 4 }),
})
const scenario = record({ hashes: boolean(), steps: array(step, { minLength: 4, maxLength: 6 }) })

const runOf = ({ keepChanged, run, verify }, directory) => {
  if (run === "download" || run === "force") {
    const downloads = Library.download(Library.select({ all: true }), { directory, verify, force: run === "force" })
    return Effect.flatMap(downloads, ({ outcomes }) => Stream.runCollect(outcomes)).pipe(
      Effect.map((outcomes) => [...outcomes].flatMap(({ result }) => result.right?.backup ?? [])),
    )
  }
  const selection = run === "prune" ? { search: "A.gb" } : { all: true }
  const folders = run === "move" ? { gb: "GB" } : undefined
  return Stream.runCollect(Mirror.run({ directory, selection, folders, verify, keepChanged, prune: true })).pipe(
    Effect.map((events) => [...events].flatMap(({ backup }) => (backup ? join(directory, backup) : []))),
  )
}

const play = ({ hashes, steps }) =>
  Effect.gen(function* () {
    // All versions have one size, so that no size gives an edit away.
    let versions = 0
    const next = (who) => `${who} ${String(versions++).padStart(3, "0")}`
    const library = Object.fromEntries(roms.map((path) => [`roms/${path}`, next("them")]))
    const { directory, local, remote, server, use } = yield* setUp({ library, hashes })
    /** What the user wrote, and has not written over or deleted since. */
    const theirs = new Set()
    let waiting = []

    const act = ({ how, path }) => {
      if (local.has(path)) theirs.delete(local.read(path))
      if (how === "delete") return Fs.rmSync(local.at(path), { force: true })
      const version = next("user")
      theirs.add(version)
      local.write(how === "in place" ? path : `${path}~`, version)
      if (how === "by a rename") local.rename(`${path}~`, path)
    }
    const point = (args) =>
      Effect.sync(() => {
        const isNamed = ({ path }) => args.some((arg) => typeof arg === "string" && arg.startsWith(local.at(path)))
        for (const pending of waiting.filter(isNamed)) if (pending.at-- === 0) act(pending)
      })
    const watched = (service, ...names) => ({
      ...service,
      ...Object.fromEntries(
        names.map((name) => [
          name,
          (...args) => Effect.ensuring(Effect.zipRight(point(args), service[name](...args)), point(args)),
        ]),
      ),
    })
    const disk = Context.make(Disk, watched(yield* use(Disk), "open")).pipe(
      Context.add(FileSystem, watched(yield* use(FileSystem), "stat", "link", "rename", "remove", "utimes")),
    )
    const downloads = yield* Library.layer.pipe(
      Layer.provideMerge(DownloadManager.layer()),
      Layer.provide(DownloadStore.layerMemory),
      Layer.build,
      Effect.provide(disk),
      use,
    )

    const reported = new Set()
    for (const step of steps) {
      for (const path of step.changed) remote.write(`roms/${path}`, next("them"))
      if (step.changed.length > 0) yield* server.rescan()
      waiting = step.acts.map((act) => ({ ...act }))
      for (const backup of yield* runOf(step, directory).pipe(Effect.provide(Context.merge(disk, downloads)), use))
        reported.add(backup)
      for (const pending of waiting) if (pending.at >= 0) act(pending)

      const files = Fs.readdirSync(directory, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map((entry) => join(entry.parentPath, entry.name))
      const held = new Set(files.map((file) => Fs.readFileSync(file, "utf8")))
      expect([...theirs].filter((version) => !held.has(version))).toEqual([])
      expect(files.map((file) => basename(file)).filter((name) => /\.(replaced|part|lock|new)$/.test(name))).toEqual([])
      expect([...reported].filter((backup) => !files.includes(backup))).toEqual([])
    }
  }).pipe(Effect.scoped)

it("every version that the user wrote still exists", { timeout: 3_600_000 }, () =>
  FastCheck.assert(
    FastCheck.asyncProperty(scenario, (drawn) => Effect.runPromise(play(drawn))),
    { seed: Number(process.env.MIRROR_SEED ?? 1), numRuns: Number(process.env.MIRROR_RUNS ?? 6), endOnFailure: true },
  ),
)
