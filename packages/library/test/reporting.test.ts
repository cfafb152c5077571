import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Duration, Effect, Either, Fiber, Metric, Option, Schedule, Schema, Stream } from "effect"
import * as RommClient from "#client/RommClient"
import * as DownloadManager from "#download/DownloadManager"
import * as Metrics from "#download/Metrics"
import * as DownloadSchema from "#library/DownloadSchema"
import * as Library from "#library/Library"
import * as Fault from "#testing/Fault"
import { whileTimePasses } from "../../../test/support/clock.ts"
import { scratch } from "../../../test/support/process.js"
import { connect, everything, libraryOf, setUp } from "./support.ts"

/** What a page gets. */
const sent = (schema, value) =>
  Schema.decodeSync(Schema.parseJson(schema))(Schema.encodeSync(Schema.parseJson(schema))(value))

it.scopedLive("finds a job by id, and names its ROM after a restart too", () =>
  Effect.gen(function* () {
    const queueFile = join(yield* scratch, "queue")
    const library = libraryOf("roms/gb/A.gb", "roms/gb/B/1.gb", "roms/gb/B/2.gb", "bios/gb/boot.bin")
    const { server, use, download, directory } = yield* setUp({ library }, { queueFile })
    const { files } = yield* download(everything, { paused: true })
    const firmware = yield* use(Library.downloadFirmware({ directory, paused: true }))
    const other = yield* use(DownloadManager.add({ source: server.url, destination: `${directory}/x`, paused: true }))
    const romIds = files.map(({ rom }) => Option.some(rom.id))

    expect(files.map(({ job }) => Library.romIdOf(job))).toEqual(romIds)
    expect([firmware.files[0].job, other].map(Library.romIdOf)).toEqual([Option.none(), Option.none()])
    expect(Option.getOrThrow(yield* use(DownloadManager.find(files[1].job.id)))).toBe(files[1].job)
    expect(yield* use(DownloadManager.find(999))).toEqual(Option.none())

    const { jobs } = yield* (yield* connect(server, { queueFile }))(Library.restore())
    expect(jobs.map(Library.romIdOf)).toEqual([...romIds, Option.none()])
  }),
)

it.scopedLive("controls the queue through accessors", () =>
  Effect.gen(function* () {
    const { server, use, directory } = yield* setUp({
      library: {},
      faults: [Fault.before({ run: Effect.never, path: "/", times: Infinity })],
    })
    const request = { source: `${server.url}/files/a`, destination: join(directory, "a"), paused: true }
    const { counts } = yield* use(Effect.zipRight(DownloadManager.addAll([request]), DownloadManager.progress.get))
    expect(counts.Paused).toBe(1)
    const after = (control) =>
      use(Effect.map(Effect.zipRight(control, DownloadManager.jobs.get), (jobs) => jobs[0]?.state._tag))
    expect(yield* after(DownloadManager.resume)).toMatch(/Queued|Running/)
    expect(yield* after(DownloadManager.pause)).toBe("Paused")
    expect(yield* after(DownloadManager.cancel)).toBe("Cancelled")
    expect(yield* after(DownloadManager.retry)).toMatch(/Queued|Running/)
    expect(yield* after(Effect.zipRight(DownloadManager.cancel, DownloadManager.clear))).toBeUndefined()
    expect((yield* use(DownloadManager.restore())).jobs).toEqual([])
  }),
)

it.scopedLive("sends progress, states and outcomes as JSON", () =>
  Effect.gen(function* () {
    const { server, use, download, directory } = yield* setUp({ library: libraryOf("roms/gb/A.gb") })
    const downloads = yield* download(everything)
    const [outcome] = yield* Stream.runCollect(downloads.outcomes)
    expect(sent(DownloadSchema.FileOutcome, outcome)).toEqual(outcome)
    const replacing = { ...outcome.result.right, backup: join(directory, ".romm/replaced/A.gb") }
    expect(sent(DownloadSchema.Result, replacing)).toEqual(replacing)
    const totals = yield* downloads.progress.get
    expect(sent(DownloadSchema.Totals, totals)).toEqual(totals)
    const progress = { received: 1, total: undefined, bytesPerSecond: 2, timeLeft: Duration.seconds(3) }
    expect(Schema.encodeSync(DownloadSchema.Progress)(progress).timeLeft).toBe(3000)
    expect(sent(DownloadSchema.Progress, progress)).toEqual(progress)

    const gone = { source: `${server.url}/files/gone`, destination: join(directory, "gone") }
    const [failed] = yield* Stream.runCollect((yield* use(DownloadManager.addAll([gone]))).outcomes)
    const job = { id: 2, destination: gone.destination }
    const error = { _tag: "Refused", message: failed.result.left.message }
    expect(sent(DownloadSchema.Outcome, failed)).toEqual({ job, result: Either.left(error) })
    const statuses = yield* use(Stream.runCollect(Stream.take(DownloadManager.events, 2)))
    expect([...statuses].map((status) => sent(DownloadSchema.Status, status))).toEqual([
      {
        job: { id: 1, destination: outcome.file.path },
        state: { _tag: "Completed", result: outcome.result.right },
      },
      { job, state: { _tag: "Failed", error } },
    ])
  }),
)

it.scopedLive("counts bytes, retries, requests and active jobs", () =>
  Effect.gen(function* () {
    const atOnce = { retry: Schedule.recurs(1) }
    const { server, select, download } = yield* setUp(
      { library: { "roms/gb/A.gb": new Uint8Array(5000) } },
      { defaults: atOnce, downloads: atOnce },
    )
    const read = Effect.all({
      bytes: Effect.map(Metric.value(Metrics.bytesReceived), ({ count }) => count),
      retries: Effect.map(Metric.value(Metrics.retries), ({ count }) => count),
      requests: Effect.map(Metric.value(Metrics.requestDuration), ({ count }) => count),
      active: Effect.map(Metric.value(Metrics.activeJobs), ({ value }) => value),
    })
    const before = yield* read
    const since = Effect.map(read, (now) =>
      Object.fromEntries(Object.keys(now).map((key) => [key, now[key] - before[key]])),
    )

    let during = 0
    yield* server.inject(
      Fault.status({ path: "/api/roms", status: 503 }),
      Fault.drop({ after: 1000 }),
      Fault.before({ run: Effect.map(since, ({ active }) => (during = active)) }),
    )
    yield* (yield* download(yield* select({ all: true }), { names: "posix" })).await

    expect(during).toBe(1)
    expect(yield* since).toEqual({ bytes: 5000, retries: 2, requests: (yield* server.requests).length, active: 0 })
  }),
)

it.scoped("counts the retry of a listing's page, and no failure that is not retried", () =>
  Effect.gen(function* () {
    const { server, use } = yield* setUp(
      { library: libraryOf(...Array.from({ length: 12 }, (_, id) => `roms/gb/${id}.gb`)) },
      { timeout: "10 hours" },
    )
    const retries = Effect.map(Metric.value(Metrics.retries), ({ count }) => count)
    const before = yield* retries
    yield* server.inject(...[500, 400].map((status) => Fault.status({ path: /offset=[1-9]/, status })))
    const listing = yield* Effect.fork(use(Stream.runDrain(RommClient.roms({}, { pageSize: 6 }))))
    expect((yield* Effect.flip(whileTimePasses(Fiber.join(listing), "10 millis")))._tag).toBe("Rejected")
    expect((yield* retries) - before).toBe(1)
  }),
)
