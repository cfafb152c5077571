// A save sync, stopped at each of its file operations. `support/stops.ts` says what is compared.
import { renameSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it, vi } from "@effect/vitest"
import { Effect } from "effect"
import { SaveSync } from "#romm/index"
import { emptyFolder, serve, write } from "./stored-files/scene.mjs"
import { disks, runOn, search, timeout } from "./support/stops.js"

vi.setConfig({ testTimeout: timeout })

const games = ["Up", "Down", "Both", "Moth", "New"]

const setUp = (links) =>
  Effect.gen(function* () {
    const library = Object.fromEntries(games.map((game) => [`roms/gb/${game}.gb`, game]))
    const server = yield* serve(library, undefined, { version: "5.4.1" })
    const directory = yield* emptyFolder
    const put = (name, text) => write(join(directory, "gb", name), text)
    for (const game of games) put(`${game}.gb`, game)
    for (const game of ["Up", "Both", "Moth"]) put(`${game}.srm`, `${game} 1`)
    yield* server.putSave("Down", "Down 1")
    return { server, directory, links, put, sync: SaveSync.run({ directory }) }
  })

describe.each(disks)("on a disk $name", ({ links, every }) => {
  it.scopedLive("a first save sync can be stopped anywhere", () =>
    Effect.gen(function* () {
      const { stops, synced } = yield* search(yield* setUp(links), every)
      expect(stops).toBeGreaterThan(15)
      expect(synced).toMatchObject({ "gb/Down.srm": "Down 1", onServer: ["Both 1", "Down 1", "Moth 1", "Up 1"] })
    }),
  )

  it.scopedLive("a later save sync can be stopped anywhere", () =>
    Effect.gen(function* () {
      const scene = yield* setUp(links)
      const { directory, put, server } = scene
      yield* runOn(scene, scene.sync)
      for (const game of ["Up", "Both", "Moth"]) put(`${game}.srm`, `${game} 2`)
      for (const game of ["Down", "Both", "New"]) yield* server.putSave(game, `${game} 3`)
      for (const folder of [join(directory, "gb"), join(server.library, "roms/gb")]) {
        renameSync(join(folder, "Moth.gb"), join(folder, "Lamp.gb"))
      }
      yield* server.rescan()

      const { stops, synced } = yield* search(scene, every)
      expect(stops).toBeGreaterThan(15)
      const saves = Object.entries(synced).flatMap(([path, text]) => (/^gb.*srm$/.test(path) ? `${path} ${text}` : []))
      expect(saves).toEqual(
        ["Both.srm Both 2", "Down.srm Down 3", "Lamp.srm Moth 2", "New.srm New 3", "Up.srm Up 2"].map(
          (save) => `gb/${save}`,
        ),
      )
      expect(synced.onServer).toEqual([
        "Both 1",
        "Both 3",
        "Down 1",
        "Down 3",
        "Moth 1",
        "Moth 2",
        "New 3",
        "Up 1",
        "Up 2",
      ])
    }),
  )
})
