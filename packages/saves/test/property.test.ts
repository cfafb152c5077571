/** `SAVES_SEED` picks other cases, and `SAVES_RUNS` more of them. */
import { createHash } from "node:crypto"
import { cpSync, existsSync, renameSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Cause, Effect, Exit, FastCheck } from "effect"
import * as Saves from "#client/generated/Saves"
import * as Content from "#http/Content"
import * as SaveLayout from "#saves/SaveLayout"
import { setUpSync } from "./support.js"

const md5 = (text) => createHash("md5").update(text).digest("hex")

/** A crash or the emulator strikes at the nth point of a sync, counted from its negotiation or, if negative, from its start. */
const point = FastCheck.integer({ min: -12, max: 22 })
const kinds = [
  [8, { kind: "play" }],
  [8, { kind: "sync" }],
  [6, { kind: "sync", crash: point }],
  [2, { kind: "sync", play: point }],
  [2, { kind: "sync", prefer: FastCheck.constantFrom("local", "server"), crash: FastCheck.option(point, { freq: 2 }) }],
  [1, { kind: "revert", to: FastCheck.nat() }],
  [1, { kind: FastCheck.constantFrom("delete", "empty", "forget", "clone") }],
]
const stepOf = (kinds) =>
  FastCheck.oneof(
    ...kinds.map(([weight, { kind, ...rest }]) => ({
      weight,
      arbitrary: FastCheck.record({
        who: FastCheck.nat(1),
        kind: typeof kind === "string" ? FastCheck.constant(kind) : kind,
        ...rest,
      }),
    })),
  )

const act = (steps, seen) =>
  Effect.gen(function* () {
    const fixture = yield* setUpSync()
    const devices = [yield* fixture.device({ skew: 4e11 }), yield* fixture.device({ skew: -4e11 })]
    /** For each device, the versions that its player has had, or has had a successor of. */
    const known = [new Set(), new Set()]
    /** For each version, those that it may replace unasked. */
    const succeeds = new Map()
    const declared = new Set()
    let plays = 0
    let history = []

    const write = (who, version) => {
      succeeds.set(version, new Set([...(succeeds.get(version) ?? []), ...known[who]]))
      known[who].add(version)
      devices[who].write(version)
    }
    const play = (who) => write(who, `version ${plays++}`)

    const sync = ({ who, prefer, crash, play: playAt }) =>
      Effect.gen(function* () {
        const device = devices[who]
        let held = device.read()
        let [sinceStart, sinceNegotiation, isDead] = [0, undefined, false]
        const at = (name, [request]) =>
          Effect.suspend(() => {
            if (name === "before Sync.negotiate") {
              sinceNegotiation = 0
              for (const { content_hash } of request.input.body.saves) declared.add(content_hash)
            }
            const now = [-++sinceStart, sinceNegotiation === undefined ? undefined : sinceNegotiation++]
            // No file system can compare and rename in one step.
            if (playAt !== undefined && now.includes(playAt) && name !== "before rename") {
              arrived()
              play(who)
              held = device.read()
            }
            // Once dead, not even a finalizer reaches the disk or the server.
            isDead ||= typeof crash === "number" && now.includes(crash)
            return isDead ? Effect.die("crash") : Effect.void
          })
        const arrived = () => {
          const now = device.read()
          if (now === held) return
          seen.add("replaced")
          if (held) expect(device.kept(), "a backup of what was replaced").toContain(held)
          // A crash just after the old file was moved aside leaves none, until the next sync fetches the latest.
          if (now === undefined) return expect(isDead, "only a crash leaves no file").toBe(true)
          if (held && prefer !== "server") expect([...succeeds.get(now)], `what ${now} may replace`).toContain(held)
          for (const version of [now, ...succeeds.get(now)]) known[who].add(version)
        }

        const exit = yield* Effect.exit(device.sync({ prefer, at }))
        if (Exit.isFailure(exit)) expect(Cause.squash(exit.cause)).toBe("crash")
        for (const outcome of Exit.isSuccess(exit) ? exit.value : ["crashed"]) seen.add(outcome)
        arrived()

        const before = history
        history = yield* fixture.history()
        expect(history, "the server's history only grows").toEqual(expect.arrayContaining(before))
        const [earlier, later] = [before.at(-1), history.at(-1)]
        if (earlier === undefined || earlier === later) return
        if (prefer !== "local") expect([...succeeds.get(later)], `what ${later} may follow`).toContain(earlier)
        for (const version of before) succeeds.get(later).add(version)
      })

    for (const { kind, ...step } of steps) {
      const { who } = step
      const [device, other] = [devices[who], devices[1 - who]]
      if (kind === "sync") yield* sync(step)
      else if (kind === "play") play(who)
      else if (kind === "revert" && known[who].size > 0) write(who, [...known[who]][step.to % known[who].size])
      else if (kind === "delete") device.remove()
      else if (kind === "empty") device.write("")
      else if (kind === "forget") device.remove(".romm/saves.json")
      else if (kind === "clone" && other.read() && existsSync(other.pathOf(".romm/saves.json"))) {
        cpSync(other.directory, device.directory, { recursive: true })
        for (const version of known[1 - who]) known[who].add(version)
      }
      const everywhere = [...history, ...devices.flatMap((device) => [device.read() ?? "", ...device.kept()])]
      expect(everywhere.map(md5), "every version that a sync has seen").toEqual(expect.arrayContaining([...declared]))
    }
    if (!steps.some(({ prefer }) => prefer === "local")) expect(yield* fixture.requests(/overwrite/)).toEqual([])

    for (const who of [0, 1, 0]) yield* sync({ who, prefer: "server" })
    for (const device of devices) expect(device.read() || undefined).toBe(history.at(-1))
  }).pipe(Effect.scoped)

const runs = Number(process.env.SAVES_RUNS ?? 8)

it("two devices lose no version through random edits, syncs and crashes", { timeout: 30_000 * runs }, async () => {
  const seen = new Set()
  await FastCheck.assert(
    FastCheck.asyncProperty(FastCheck.array(stepOf(kinds), { minLength: 24, maxLength: 32 }), (steps) =>
      Effect.runPromise(act(steps, seen)),
    ),
    { seed: Number(process.env.SAVES_SEED ?? 7), numRuns: runs, endOnFailure: true },
  )
  const reached = ["Uploaded", "Downloaded", "Unchanged", "Conflict BothChanged", "replaced", "crashed"]
  expect([...seen]).toEqual(expect.arrayContaining(reached))
  expect([...seen].filter((outcome) => outcome.startsWith("Failed"))).toEqual([])
})

const saves = { directory: "saves", battery: "srm" }
/** Each layout, and where its emulator keeps a game's save and clock. */
const layouts = {
  standard: [SaveLayout.standard, (name) => [`gb/${name}.srm`, `gb/${name}.rtc`]],
  flat: [SaveLayout.flat(saves), (name) => [`saves/${name}.srm`, `saves/${name}.rtc`]],
  core: [
    SaveLayout.byCore({ ...saves, cores: { gb: "Core" } }),
    (name) => [`saves/Core/${name}.srm`, `saves/Core/${name}.rtc`],
  ],
  minUI: [SaveLayout.minUI(saves), (name) => [`saves/gb/${name}.gb.sav`, `saves/gb/${name}.gb.rtc`]],
}
const householdKinds = [
  [5, { kind: "play", saves: FastCheck.boolean() }],
  [5, { kind: "sync" }],
  [3, { kind: "sync", crash: FastCheck.nat(40) }],
  [2, { kind: "sync", prefer: FastCheck.constantFrom("local", "server") }],
  [3, { kind: "sync", slot: FastCheck.constantFrom("autosave", "kid") }],
  [5, { kind: FastCheck.constantFrom("rename", "mirror", "mirror", "web player", "other client") }],
]

/** Every content starts with the slot of the game that it was played in. */
const actAsHousehold = (names, steps, seen) =>
  Effect.gen(function* () {
    const { device, history, put, rename, romm, use } = yield* setUpSync({ version: "5.4.1" })
    for (const slot of ["autosave", "kid"]) {
      yield* put(`${slot} clock`, { slot: `${slot}.rtc`, name: "Quest.rtc" })
      yield* put(`${slot} start`, { slot })
    }
    const players = yield* Effect.forEach(names, (name) =>
      Effect.map(device({ layout: layouts[name][0] }), (own) => ({
        ...own,
        game: "Quest",
        slot: "autosave",
        filesOf: layouts[name][1],
      })),
    )
    const held = (player) => player.filesOf(player.game).map((file) => player.read(file))
    const newest = Effect.map(
      romm.call(Saves.list()),
      (all) => all.toSorted((a, b) => b.updated_at.epochMillis - a.updated_at.epochMillis)[0],
    )
    let [onServer, turn] = ["Quest", 0]

    const mirror = (player) => {
      renameSync(player.pathOf(`gb/${player.game}.gb`), player.pathOf(`gb/${onServer}.gb`))
      player.game = onServer
    }
    const sync = (player, { crash, prefer, slot }) =>
      Effect.gen(function* () {
        // A name that neither the server nor an earlier sync knows is no game's.
        if (player.game !== player.syncedAs) mirror(player)
        const before = held(player)
        let points: number | undefined
        const at = (name) => {
          if (name === "before Sync.negotiate") points = 0
          return points !== undefined && points++ >= crash ? Effect.die("crash") : Effect.void
        }
        const exit = yield* Effect.exit(
          crash === undefined ? player.runAsForetold({ prefer, slot }) : player.run({ at, prefer, slot }),
        )
        const onDevice = [...held(player), ...player.kept()]
        expect(onDevice, "what the emulator had").toEqual(expect.arrayContaining(before.filter(Boolean)))
        if (Exit.isFailure(exit)) return expect(Cause.squash(exit.cause)).toBe("crash")

        player.syncedAs = player.game
        const tags = exit.value.map(({ _tag }) => _tag)
        for (const { _tag, movedFrom } of exit.value) seen.add(movedFrom ? "moved" : _tag)
        if (tags.includes("Uploaded")) expect((yield* newest).slot, "the server's newest").not.toMatch(/rtc$/)
        if (tags.includes("Conflict")) return expect(tags.join(), "beside a conflict").not.toMatch(/loaded/)
        if (slot !== undefined && slot !== player.slot) seen.add("switched")
        player.slot = slot ?? player.slot
        const latest = yield* Effect.forEach(["", ".rtc"], (end) => history({ slot: `${player.slot}${end}` }))
        expect(held(player), "what the emulator has").toEqual(latest.map((versions) => versions.at(-1)))
      })

    for (const player of players) {
      player.write("rom", "gb/Quest.gb")
      yield* sync(player, {})
    }
    for (const { who, kind, ...step } of steps) {
      const player = players[who]
      const [save, clock] = player.filesOf(player.game)
      turn++
      if (kind === "sync") yield* sync(player, step)
      else if (kind === "mirror") mirror(player)
      else if (kind === "other client")
        yield* put(`other ${turn}`, { rom: `${onServer}.gb`, slot: who ? "" : "default" })
      else if (kind === "play") {
        if (step.saves) player.write(`${player.slot} ${turn}`, save)
        player.write(`${player.slot} clock ${turn}`, clock)
      } else if (kind === "rename") {
        yield* rename(`${onServer}.gb`, `Quest ${turn}.gb`)
        onServer = `Quest ${turn}`
      } else {
        const { id, slot, file_name: name } = yield* newest
        yield* use(romm.call(Saves.update({ id, body: { saveFile: Content.text(`${slot} web ${turn}`, { name }) } })))
      }
    }

    for (const player of [...players, players[0]]) {
      mirror(player)
      yield* sync(player, { prefer: "server", slot: "autosave" })
    }
    expect(held(players[0])).toEqual(held(players[1]))
    for (const slot of ["autosave", "kid"]) {
      expect(
        (yield* history({ slot })).filter((content) => !content.startsWith(slot)),
        `others' in ${slot}`,
      ).toEqual([])
    }
  }).pipe(Effect.scoped)

it("nor through layouts, slots, clocks, renames and other clients", { timeout: 30_000 * runs }, async () => {
  const seen = new Set()
  await FastCheck.assert(
    FastCheck.asyncProperty(
      FastCheck.shuffledSubarray(Object.keys(layouts), { minLength: 2, maxLength: 2 }),
      FastCheck.array(stepOf(householdKinds), { minLength: 24, maxLength: 32 }),
      (names, steps) => Effect.runPromise(actAsHousehold(names, steps, seen)),
    ),
    { seed: Number(process.env.SAVES_SEED ?? 7), numRuns: Math.ceil(runs / 2), endOnFailure: true },
  )
  expect([...seen].sort()).toEqual(["Conflict", "Downloaded", "Skipped", "Unchanged", "Uploaded", "moved", "switched"])
})
