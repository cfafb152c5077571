/**
 * Two devices and a server whose database is restored, rebuilt or half scanned, with namesakes and a game that writes
 * into its own files. `SAVES_SEED` picks other cases, and `SAVES_RUNS` more of them.
 */
import { expect, it } from "@effect/vitest"
import { Effect, FastCheck, Stream } from "effect"
import * as Saves from "#client/generated/Saves"
import * as Device from "#device/Device"
import { setUpSync } from "../packages/saves/test/support.js"

const namesakes = ["gb/A.gb", "gbc/A.gbc"]
const games = [...namesakes, "gb/Quest.gb", "gbc/Lantern.gbc"]
const scores = "dos/Keep/SCORES.DAT"
const roms = [...games, "dos/Keep"].map((rom) => `roms/${rom}`)

/** Where each frontend's emulator keeps a game's save. RetroArch's folder is flat, so the namesakes share a file. */
const frontends = {
  retroarch: (game) => `saves/${game.replace(/.*\/|\.\w+$/g, "")}.srm`,
  batocera: (game) => `saves/${game.replace(/\.\w+$/, "")}.srm`,
}

const kinds = [
  [10, { kind: "play", game: FastCheck.constantFrom(...namesakes, ...games) }],
  [10, { kind: "sync" }],
  [2, { kind: "sync", prefer: FastCheck.constantFrom("local", "server") }],
  [4, { kind: "select", platforms: FastCheck.constantFrom(["gb"], ["gbc"], ["gb"], ["gbc"], ["gb", "gbc"]) }],
  [1, { kind: "score" }],
  [2, { kind: "back up" }],
  [2, { kind: "restore" }],
  [2, { kind: "rebuild", scanned: FastCheck.shuffledSubarray(roms, { minLength: 1 }) }],
  [3, { kind: "rescan" }],
]
const step = FastCheck.oneof(
  ...kinds.map(([weight, { kind, ...rest }]) => ({
    weight,
    arbitrary: FastCheck.record({ who: FastCheck.nat(1), kind: FastCheck.constant(kind), ...rest }),
  })),
)

/** A save's content is the game that wrote it, and the turn in which it did. */
const gameOf = (save) => save?.split(" ")[0]
const turnOf = (save) => Number(save.split(" ")[1])

const act = (names, steps, seen) =>
  Effect.gen(function* () {
    const { server, romm, use, device, history } = yield* setUpSync({ roms: [...games, scores, "dos/Keep/KEEP.EXE"] })
    const players = yield* Effect.forEach(names, (frontend) =>
      Effect.gen(function* () {
        const folder = yield* device()
        const opened = yield* use(Device.init(folder.directory, { frontend, selection: { all: true } }))
        return { ...folder, opened, saveOf: frontends[frontend], platforms: ["gb"], score: undefined }
      }),
    )
    /** For each save, those that it may replace unasked: what it was played on from, or was preferred to. */
    const succeeds = new Map()
    let [restore, turn] = [yield* server.backUpDatabase, 0]

    const onServer = Effect.gen(function* () {
      const listed = yield* Stream.runCollect(romm.roms())
      const withSaves = new Set((yield* romm.call(Saves.list())).map(({ rom_id }) => rom_id))
      const entries = yield* Effect.forEach(listed, ({ id, platform_fs_slug, fs_name }) =>
        Effect.map(withSaves.has(id) ? history({ rom_id: id }) : Effect.succeed([]), (versions) => [
          `${platform_fs_slug}/${fs_name}`,
          versions,
        ]),
      )
      return new Map(entries)
    })

    const sync = (player, prefer) =>
      Effect.gen(function* () {
        const { opened, read, saveOf } = player
        const before = new Map(games.map((game) => [game, read(saveOf(game))]))
        const profile = { ...opened.profile, selection: { platforms: [...player.platforms, "dos"] } }
        const events = [...(yield* use(Stream.runCollect(Device.sync({ ...opened, profile }, { prefer }))))]
        const outcomes = events.flatMap(({ _tag, outcome }) => (_tag === "Save" ? [outcome] : []))
        for (const { _tag, reason, error } of outcomes) seen.add(`${_tag} ${reason ?? error?._tag ?? ""}`.trim())
        expect(events.filter(({ _tag, part }) => _tag === "Failed" && part === "saves")).toEqual([])
        if (player.score) expect(read(`roms/${scores}`), "what the game wrote into itself").toBe(player.score)

        const saves = yield* onServer
        for (const [game, versions] of saves)
          expect(
            versions.filter((save) => gameOf(save) !== game),
            `others' saves of ${game}`,
          ).toEqual([])
        for (const game of games) {
          const [was, is, versions] = [before.get(game), read(saveOf(game)), saves.get(game)]
          const said = outcomes.filter(({ path }) => path === player.pathOf(saveOf(game)))
          if (prefer === "local" && versions?.at(-1) === was && gameOf(was) === game) {
            for (const other of succeeds.keys()) succeeds.get(was).add(other)
          }
          if (was !== is && was !== undefined) expect(player.kept("roms"), "a copy of what was replaced").toContain(was)
          if (was !== is && gameOf(was) === game && gameOf(is) === game && prefer !== "server") {
            expect(succeeds.get(is).has(was) || turnOf(is) > turnOf(was), `whether ${is} may replace ${was}`).toBe(true)
          }
          const readers = games.filter((other) => saveOf(other) === saveOf(game) && read(`roms/${other}`) !== undefined)
          if (readers.join() !== game || said.some(({ _tag }) => _tag === "Conflict" || _tag === "Failed")) continue
          if (is !== undefined) expect(gameOf(is), `the save that ${game} loads`).toBe(game)
          if (versions !== undefined) expect(versions.at(-1), `the server's latest of ${game}`).toBe(is)
        }
      })

    for (const player of players) yield* sync(player)
    for (const { who, kind, ...step } of steps) {
      const player = players[who]
      turn++
      // Files get their times from a clock that ticks every few milliseconds.
      yield* Effect.sleep("12 millis")
      if (kind === "sync") yield* sync(player, step.prefer)
      else if (kind === "select") player.platforms = step.platforms
      else if (kind === "back up") restore = yield* server.backUpDatabase
      else if (kind === "restore") yield* restore
      else if (kind === "rebuild") yield* server.rebuildDatabase(step.scanned)
      else if (kind === "rescan") yield* server.rescan()
      else if (kind === "score" && player.read(`roms/${scores}`)) {
        player.score = `score ${turn}`
        player.write(player.score, `roms/${scores}`)
      } else if (kind === "play" && player.read(`roms/${step.game}`)) {
        const [loaded, save] = [player.read(player.saveOf(step.game)), `${step.game} ${turn}`]
        succeeds.set(save, new Set([loaded, ...(succeeds.get(loaded) ?? [])]))
        player.write(save, player.saveOf(step.game))
      }
    }
    yield* server.rescan()
    for (const player of [...players, players[0]]) yield* sync(player, "server")
  }).pipe(Effect.scoped)

const runs = Number(process.env.SAVES_RUNS ?? 4)

it("a game's save holds only its own progress, and the latest is in place or reported", {
  timeout: 30_000 * runs,
}, async () => {
  const seen = new Set()
  await FastCheck.assert(
    FastCheck.asyncProperty(
      FastCheck.constantFrom(["retroarch", "batocera"], ["retroarch", "retroarch"]),
      FastCheck.array(step, { minLength: 36, maxLength: 44 }),
      (names, steps) => Effect.runPromise(act(names, steps, seen)),
    ),
    { seed: Number(process.env.SAVES_SEED ?? 7), numRuns: runs, endOnFailure: true },
  )
  expect([...seen]).toEqual(
    expect.arrayContaining(["Uploaded", "Downloaded", "Failed AmbiguousSave", "Conflict NeverSynced"]),
  )
})
