import { expect, it } from "@effect/vitest"
import { Effect, Option, Stream } from "effect"
import * as DownloadManager from "#download/DownloadManager"
import * as DownloadStore from "#download/DownloadStore"
import { chunksOf } from "#mirror/internal/apply/downloads"
import * as Mirror from "#mirror/Mirror"
import { Disk } from "#storage/shared/Disk"
import * as Fault from "#testing/Fault"
import { libraryOf, setUp } from "./support.js"

const library = libraryOf(..."ABCDE".split("").map((name) => `roms/gb/${name}.gb`))

it("keeps a ROM's files in one chunk", () => {
  const files = [1, 2, 2, 2, 3, 4, 5].map((rom) => ({ step: { rom } }))
  expect(chunksOf(files, 2).map((chunk) => chunk.map(({ step }) => step.rom))).toEqual([[1, 2, 2, 2], [3, 4], [5]])
})

it.scopedLive("queues a few files at a time, gives the totals of the whole run, and forgets only its own jobs", () =>
  Effect.gen(function* () {
    const { local, mirror, optionsOf, server, use } = yield* setUp({ library })
    const other = yield* use(
      DownloadManager.add({ source: `${server.url}/api/heartbeat`, destination: local.at("other") }),
    )
    yield* other.await
    const events = yield* use(Stream.runCollect(Mirror.run(optionsOf({ queueWindow: 1 }))))
    const jobs = (yield* use(DownloadManager.jobs.get)).map(({ job }) => job)
    const totals = [...events].flatMap((event) => event.totals ?? [])
    const size = [...events].reduce((sum, event) => sum + (event.download?.size ?? 0), 0)
    expect(new Set(totals.map(({ total }) => total))).toEqual(new Set([size]))
    expect(totals.at(-1)).toMatchObject({ received: size, counts: { Completed: 5, Queued: 0 } })
    expect(jobs).toEqual([other, expect.anything(), expect.anything()])
    expect(yield* mirror()).toMatchObject({ endings: [], read: [] })
  }),
)

it.scopedLive("a failure in one chunk stops no other", () =>
  Effect.gen(function* () {
    const faults = [Fault.status({ path: "content/A.gb", status: 403 })]
    const { local, mirror } = yield* setUp({ library, faults })
    expect((yield* mirror({ queueWindow: 1 })).did["gb/A.gb"]).toMatch(/^Failed/)
    expect(yield* local.list).toEqual(["gb/B.gb", "gb/C.gb", "gb/D.gb", "gb/E.gb"])
  }),
)

it.scopedLive("refuses files that do not fit before it downloads the first chunk", () =>
  Effect.gen(function* () {
    const library = Object.fromEntries(["A", "B", "C", "D"].map((name) => [`roms/gb/${name}.gb`, name.repeat(1000)]))
    const { local, optionsOf, use } = yield* setUp({ library })
    const disk = { ...(yield* use(Disk)), freeSpace: () => Effect.succeed(Option.some(3500)) }
    const error = yield* Stream.runDrain(Mirror.run(optionsOf({ queueWindow: 1 }))).pipe(
      Effect.provide(DownloadManager.layer()),
      Effect.provide(DownloadStore.layerMemory),
      Effect.provideService(Disk, disk),
      use,
      Effect.flip,
    )
    expect(error).toMatchObject({ _tag: "DiskFull", needed: 4000 })
    expect(yield* local.list).toEqual([])
  }),
)
