import { readFileSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Library from "#library/Library"
import * as Mirror from "#mirror/Mirror"
import * as Fault from "#testing/Fault"
import { setUp } from "../../packages/library/test/support.js"
import { recordedPath } from "../support/recordings.js"

const { roms } = JSON.parse(readFileSync(recordedPath("odd/listing.json"), "utf8"))
const items = roms.filter((rom) => rom.platform_fs_slug === "segacd").sort((a, b) => a.id - b.id)
const images = items.find((rom) => rom.fs_name === "images")

const answer = (path, json) =>
  Fault.status({
    path,
    status: 200,
    headers: { "content-type": "application/json" },
    body: JSON.stringify(json),
    times: Infinity,
  })

it.scopedLive("the awkward folders that 5.2.0 listed get the right playlists, and the empty one is skipped", () =>
  Effect.gen(function* () {
    const envelope = { total: null, limit: 254, offset: 0, char_index: {}, rom_id_index: [] }
    const lists =
      "genres franchises collections companies game_modes age_ratings player_counts regions languages platforms"
    const details = "user_saves user_states user_screenshots user_collections all_user_notes"
    const empty = (names) => Object.fromEntries(names.split(" ").map((name) => [name, []]))
    const faults = [
      answer("/api/roms?with_files", { ...envelope, filter_values: empty(lists), items }),
      answer(`/api/roms/${images.id}`, { ...images, ...empty(details) }),
    ]
    const { directory, download, use } = yield* setUp({ library: {}, faults })

    const { steps } = yield* use(Mirror.plan({ directory, selection: { all: true } }))
    expect(Object.fromEntries(steps.flatMap(({ path, discs }) => (discs ? [[path, discs]] : [])))).toEqual({
      "segacd/Pair/Pair.m3u": ["Pair (Disc 1).chd", "Pair (Disc 2).chd"],
      "segacd/Tale Vol.2/Tale Vol.2.m3u": ["Tale Vol.2 (Disc 1).chd", "Tale Vol.2 (Disc 2).chd"],
    })

    const { files, skipped } = yield* download(Library.select({ all: true }), { paused: true })
    expect(skipped).toMatchObject([{ file: "segacd/images", reason: "empty" }])
    expect(files.map(({ job }) => job !== undefined)).toEqual(items.flatMap((rom) => rom.files.map(() => true)))
  }),
)
