// A mirror, stopped at each of its file operations. `support/stops.ts` says what is compared.
import { renameSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it, vi } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { Mirror } from "#romm/index"
import { emptyFolder, serve, write } from "./stored-files/scene.mjs"
import { disks, runOn, search, timeout } from "./support/stops.js"

vi.setConfig({ testTimeout: timeout })

const long = `gb/${"A long name ".repeat(12)}.gb`
const saga = ["psx/Saga/Saga (Disc 1).chd", "psx/Saga/Saga (Disc 2).chd"]
const games = ["dc/Sea.chd", "gb/Moth.gb", "gb/Quest.gb", long, ...saga, "dos/Keep/data/KEEP.DAT", "dos/Keep/KEEP.EXE"]

const setUp = (links) =>
  Effect.gen(function* () {
    const server = yield* serve(Object.fromEntries(games.map((game) => [`roms/${game}`, game])))
    const directory = yield* emptyFolder
    const mirror = (options) => Stream.runDrain(Mirror.run({ directory, prune: true, ...options }))
    write(join(directory, "gb/Quest.srm"), "my save")
    const [sync, prune] = [{ all: true }, { platforms: ["dc"] }].map((selection) => mirror({ selection }))
    return { server, directory, links, mirror, sync, prune }
  })

const filesOf = (outcome) => Object.keys(outcome).filter((path) => /^\w+\//.test(path))
const backupsIn = (outcome) =>
  Object.entries(outcome).flatMap(([path, text]) =>
    path.startsWith(".romm/replaced") && text !== "a folder" ? text : [],
  )

describe.each(disks)("on a disk $name", ({ links, every }) => {
  it.scopedLive("a first mirror can be stopped anywhere", () =>
    Effect.gen(function* () {
      const scene = yield* setUp(links)
      write(join(scene.directory, "gb/Moth.gb"), "my patch")
      const { pruned, stops, synced } = yield* search(scene, every)
      expect(stops).toBeGreaterThan(15)
      expect(synced).toMatchObject(Object.fromEntries(games.map((game) => [game, game])))
      expect([filesOf(pruned), backupsIn(pruned)]).toEqual([["dc/Sea.chd", "gb/Quest.srm"], ["my patch"]])
      expect((yield* scene.server.requests).some(({ url }) => url.includes("file_ids=") && url.includes("%2C"))).toBe(
        true,
      )
    }),
  )

  it.scopedLive("a mirror that updates, moves and prunes can be stopped anywhere", () =>
    Effect.gen(function* () {
      const scene = yield* setUp(links)
      const { directory, mirror, server } = scene
      yield* runOn(scene, scene.sync)
      write(join(directory, "gb/Quest.gb"), "my patch")
      write(join(directory, "psx/Saga/slots/1.sav"), "my slot")
      write(join(server.library, "roms", long), "a better dump")
      renameSync(join(server.library, "roms/gb/Moth.gb"), join(server.library, "roms/gb/Lamp.gb"))
      yield* server.rescan()
      const selection = { platforms: ["dc", "gb", "psx"] }
      const sync = mirror({ selection, folders: { psx: "playstation" }, keepChanged: true })
      const { pruned, stops, synced } = yield* search({ ...scene, sync }, every)
      expect(stops).toBeGreaterThan(15)
      expect(synced).toMatchObject({ [long]: "a better dump", "playstation/Saga/Saga (Disc 2).chd": saga[1] })
      expect(filesOf(synced).filter((path) => /^(dos|psx)/.test(path))).toEqual([])
      expect(pruned).toMatchObject({ "gb/Quest.gb": "my patch", "playstation/Saga/slots/1.sav": "my slot" })
      const left = filesOf(pruned).filter((path) => pruned[path] !== "a folder" && !path.includes("Moth"))
      expect(left).toEqual(["dc/Sea.chd", "gb/Quest.gb", "gb/Quest.srm", "playstation/Saga/slots/1.sav"])
    }),
  )
})
