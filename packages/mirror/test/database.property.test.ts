/** Mirrors beside games that write to their files, and a database that changes. `MIRROR_SEED` and `MIRROR_RUNS` apply. */
import { expect, it } from "@effect/vitest"
import { Effect, Either, FastCheck, TestClock } from "effect"
import { setUp } from "./support.js"

const count = 12
const { array, constantFrom, nat, record, shuffledSubarray } = FastCheck
const indexes = Array.from({ length: count }, (_, index) => index)
const game = nat(count - 1)

/** Before each run, some games are played, and one thing happens to the server. */
const night = record({
  played: array(game, { maxLength: 3 }),
  event: constantFrom(
    "update",
    "update",
    "rename",
    "rename",
    "back up",
    "restore",
    "rebuild",
    "half scan",
    "new folder",
  ),
  game,
  order: shuffledSubarray(indexes, { minLength: count }),
  scanned: nat(5),
  quick: constantFrom(true, true, false),
  wait: constantFrom("1 second", "1 day"),
})
const scenario = record({
  // RomM 5.4 may list a file without its time too, and then nothing tells its versions apart.
  standIn: constantFrom(
    { version: "5.2.0", hashes: true },
    { version: "5.2.0", hashes: false },
    { version: "5.4.1", hashes: true },
  ),
  nights: array(night, { minLength: 6, maxLength: 9 }),
})

const play = ({ nights, standIn: { hashes, version } }) =>
  Effect.gen(function* () {
    // Every other game is a folder, and all of those start with the same scores. A name and a content tell their game.
    const games = indexes.map((index) => ({
      index,
      name: `G${index}-0${index % 2 ? "" : ".adf"}`,
      progress: undefined,
    }))
    const writableOf = ({ index, name }) => (index % 2 ? `${name}/SCORES.DAT` : name)
    let versions = 100
    const next = (who, index) =>
      `${who} ${String(index).padStart(2)} ${versions++}${hashes ? "" : "x".repeat(versions % 50)}`
    const library = Object.fromEntries(
      games.flatMap(({ index, name }) =>
        index % 2
          ? [
              [`roms/dos/${name}/SCORES.DAT`, "no scores"],
              ...["A", "B"].map((file) => [`roms/dos/${name}/${file}.EXE`, next("them", index)]),
            ]
          : [[`roms/dos/${name}`, next("them", index)]],
      ),
    )
    yield* TestClock.adjust("365 days")
    const { local, mirror, remote, server } = yield* setUp({ library, hashes, version })
    let [folder, restore] = ["dos", yield* server.backUpDatabase]
    const run = (quick) => Effect.either(mirror({ folders: { dos: folder }, prune: true, keepChanged: true, quick }))
    const pathsIn = (order) => order.map((index) => `roms/dos/${games[index].name}`)
    yield* run(true)

    for (const { event, order, played, quick, scanned, wait, ...drawn } of nights) {
      yield* TestClock.adjust(wait)
      for (const each of played.map((index) => games[index])) {
        each.progress = next("user", each.index)
        local.write(`${folder}/${writableOf(each)}`, each.progress)
      }
      const chosen = games[drawn.game]
      const before = yield* local.list
      if (event === "update") remote.write(`roms/dos/${writableOf(chosen)}`, next("them", chosen.index))
      // Before RomM 5.3, nothing tells that a single file without a hash was renamed.
      if (event === "rename" && (hashes || chosen.index % 2)) {
        const name = chosen.name.replace(/-\d+/, `-${versions++}`)
        remote.rename(`roms/dos/${chosen.name}`, `roms/dos/${name}`)
        chosen.name = name
      }
      if (event === "back up") restore = yield* server.backUpDatabase
      if (event === "new folder") folder = folder === "dos" ? "pc" : "dos"
      if (event === "rebuild") yield* server.rebuildDatabase(pathsIn(order))
      if (event === "restore") yield* restore
      if (event === "half scan") {
        yield* server.rebuildDatabase(pathsIn(order.slice(0, scanned)))
        expect(Either.isLeft(yield* run(quick))).toBe(true)
        expect(yield* local.list).toEqual(before)
      }
      yield* server.rescan()

      const { endings } = Either.getOrThrowWith(yield* run(quick), (error) => error)
      expect(endings.filter(({ _tag }) => _tag === "Failed")).toEqual([])
      for (const each of games) {
        const path = writableOf(each)
        expect(local.read(`${folder}/${path}`), path).toBe(each.progress ?? remote.read(`roms/dos/${path}`))
      }
      const conflicts = endings.flatMap(({ step }) => (step.changed === "conflict" ? step.path : []))
      if (event === "update" && chosen.progress) expect(conflicts).toContain(`${folder}/${writableOf(chosen)}`)
      for (const path of yield* local.list) {
        const owner = /^\w+ +(\d+) /.exec(local.read(path))?.[1]
        if (owner !== undefined) expect(path).toContain(`/G${owner}-`)
      }
    }
  }).pipe(Effect.scoped)

const seeded = { seed: Number(process.env.MIRROR_SEED ?? 1), numRuns: Number(process.env.MIRROR_RUNS ?? 4) }

it.effect.each(FastCheck.sample(scenario, seeded))("each game keeps its own bytes and its progress, case %#", play)
