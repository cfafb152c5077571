// A mirror that moves the player's files with their game, stopped at each of its file operations.
import { renameSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { Mirror } from "#romm/index"
import { emptyFolder, serve, write } from "./stored-files/scene.mjs"
import { disks, outcomeOf, runOn, stopsOf } from "./support/stops.js"

it.scopedLive.each(disks)("the player's files reach a renamed game on a disk $name", ({ links }) =>
  Effect.gen(function* () {
    const server = yield* serve(
      Object.fromEntries(["KEEP.EXE", "SCORES.DAT", "MAP.DAT"].map((name) => [`roms/dos/Keep/${name}`, name])),
    )
    const directory = yield* emptyFolder
    const sync = Stream.runCollect(Mirror.run({ directory, selection: { all: true }, prune: true, keepChanged: true }))
    const scene = { server, directory, links, sync }
    yield* runOn(scene, sync)
    write(join(directory, "dos/Keep/SCORES.DAT"), "9999")
    write(join(directory, "dos/Keep/SLOTS/1.DAT"), "level 9")
    write(join(directory, "dos/Keep/MAP.DAT"), "explored")
    write(join(server.library, "roms/dos/Keep/SCORES.DAT"), "newer")
    yield* server.rescan()
    yield* runOn(scene, sync)
    renameSync(join(server.library, "roms/dos/Keep"), join(server.library, "roms/dos/Fort"))
    yield* server.rescan()
    const { stops } = yield* stopsOf(scene)
    expect(stops.length).toBeGreaterThan(10)
    const noRoom = ({ path }) => (path.endsWith("Fort/SLOTS") ? "ENOSPC" : undefined)
    const failed = {
      name: "no room for a folder",
      arrange: Effect.zipRight(stops[0].arrange, runOn(scene, sync, noRoom)),
    }
    for (const { arrange, name } of [...stops, failed]) {
      const events = [...(yield* Effect.zipRight(arrange, runOn(scene, sync)))]
      const files = Object.entries(yield* outcomeOf(scene)).filter(([path]) => /^dos\/.*\./.test(path))
      expect.soft(Object.fromEntries(files), name).toEqual({
        "dos/Fort/KEEP.EXE": "KEEP.EXE",
        "dos/Fort/MAP.DAT": "explored",
        "dos/Fort/SCORES.DAT": "9999",
        "dos/Fort/SLOTS/1.DAT": "level 9",
      })
      expect
        .soft(
          events.filter(({ step }) => step?.changed === "conflict"),
          name,
        )
        .toHaveLength(1)
    }
  }),
)
