import { existsSync, readFileSync, symlinkSync } from "node:fs"
import { dirname, join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { lockFolder, openFolder } from "#saves/internal/folder"
import { openRecord, readRecord } from "#saves/internal/record"
import { write } from "../../../test/stored-files/scene.mjs"
import { onDisk, putBack, snapshot } from "../../../test/support/faultyDisk.js"
import { scratch } from "../../../test/support/process.js"
import { setUpSync } from "./support.js"

const entryOf = (index, fields) => ({ file: `gb/${index}.srm`, rom_id: index, slot: "autosave", ...fields })

const opened = (directory) =>
  Effect.gen(function* () {
    const folder = yield* lockFolder(directory)
    return yield* openRecord(folder, yield* readRecord(folder), "test")
  })

it.scopedLive("the record of many saves is written a few times in all, and not once for each", () =>
  Effect.gen(function* () {
    const [{ use }, directory] = [yield* setUpSync(), yield* scratch]
    let written = 0
    const upload = Effect.gen(function* () {
      const record = yield* opened(directory)
      for (let index = 0; index < 300; index++) {
        yield* record.put([entryOf(index, { pending: "a" })])
        yield* record.put([entryOf(index, { base: { hash: "a", at: index } })])
      }
      expect(record.entriesOf("gb/7.srm")).toMatchObject([{ base: { at: 7 } }])
    })
    const count = ({ bytes }) => {
      written += bytes
    }
    yield* upload.pipe(Effect.scoped, onDisk(directory, count), use)
    const text = readFileSync(join(directory, ".romm/saves.json"), "utf8")
    const { devices, version } = JSON.parse(text)
    expect([version, Object.values(devices)[0].length]).toEqual([1, 300])
    expect(written).toBeLessThan(4 * text.length)
    expect(existsSync(join(directory, ".romm/saves.jsonl"))).toBe(false)
  }),
)

it.scopedLive("a killed sync's journal counts until something else writes the record", () =>
  Effect.gen(function* () {
    const [{ use }, directory] = [yield* setUpSync(), yield* scratch]
    const killed = yield* opened(directory).pipe(
      Effect.tap((record) => record.put([entryOf(1, { pending: "a" })])),
      Effect.map(() => snapshot(directory)),
      Effect.scoped,
      use,
    )
    putBack(directory, killed)
    const entries = use(Effect.map(Effect.flatMap(openFolder(directory), readRecord), ({ entries }) => entries))
    expect(yield* entries).toEqual([entryOf(1, { pending: "a" })])

    // The last release knows nothing of the journal.
    const path = join(directory, ".romm/saves.json")
    write(path, readFileSync(path, "utf8").replace("[]", JSON.stringify([entryOf(1, { pending: "b" })])))
    expect(yield* entries).toEqual([entryOf(1, { pending: "b" })])
  }),
)

it.scopedLive("a listing follows links to folders, except those that lead upwards", () =>
  Effect.gen(function* () {
    const [{ use }, directory, elsewhere] = [yield* setUpSync(), yield* scratch, yield* scratch]
    for (const path of [join(directory, "saves/gb/A.srm"), join(elsewhere, "gba/B.srm")]) write(path, "")
    const links = { "gb/up": "..", "gb/again": "..", top: "..", alias: "gb", far: join(elsewhere, "gba"), none: "none" }
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(directory, "saves", name))
    symlinkSync(dirname(elsewhere), join(elsewhere, "gba/out"))
    const listed = yield* use(Effect.flatMap(openFolder(directory), (folder) => folder.list("saves", true)))
    const expected = [
      ...Object.keys(links),
      "gb",
      "gb/A.srm",
      "far/B.srm",
      "far/out",
      "alias/A.srm",
      "alias/up",
      "alias/again",
    ]
    expect(listed.toSorted()).toEqual(expected.map((path) => `saves/${path}`).sort())
  }),
)
