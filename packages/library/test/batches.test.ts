// TRANSFER_SOAK=50 runs fifty times as many cases. TRANSFER_SEED draws others, or repeats a failure.
import { createHash } from "node:crypto"
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import { describe, expect, it } from "@effect/vitest"
import { Effect, FastCheck as fc, Schedule, Stream } from "effect"
import { DownloadManager } from "#download/DownloadManager"
import * as Library from "#library/Library"
import * as Media from "#media/Media"
import * as Mirror from "#mirror/Mirror"
import * as NodeMedia from "#node/NodeMedia"
import * as Fault from "#testing/Fault"
import { rommBin, scratch, start, tree } from "../../../test/support/process.js"
import { connect, endings, everything, setUp } from "./support.js"

const soak = Number(process.env.TRANSFER_SOAK ?? 1)
const seed = Number(process.env.TRANSFER_SEED ?? 1)

const size = 3000
const contentOf = (path, length = size) => createHash("shake256", { outputLength: length }).update(path).digest()
const numbered = (count, pathOf, length) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, index) => pathOf(`${index}`.padStart(3, "0"))).map((path) => [
      path,
      contentOf(path, length),
    ]),
  )
const roms = numbered(8, (number) => `roms/gb/${number}.gb`)
const folder = numbered(8, (number) => `roms/dos/Game/${number < 4 ? "" : "data/"}${number}.dat`)

const zips = /\/roms\/download|\/content\/batch/
const always = { times: Infinity }
const quick = { retry: Schedule.recurs(3) }

const arrange = (standIn, downloads, options) =>
  Effect.map(setUp(standIn, { downloads: { ...quick, ...downloads }, ...options }), (made) => ({
    ...made,
    /** How many zips, and how many single files, were asked for. */
    asked: Effect.map(made.server.requests, (all) =>
      [zips, /\/files\/content\//].map((pattern) => all.filter(({ url }) => pattern.test(url)).length),
    ),
    expectCopy: Effect.gen(function* () {
      expect(yield* tree(made.directory)).toEqual(yield* tree(join(made.server.library, "roms")))
    }),
  }))

const test = (name, body) => it.scopedLive(name, () => Effect.gen(body))
const until = (subscribable, condition) => Stream.runHead(Stream.filter(subscribable.changes, condition))
const failures = (downloads) =>
  Effect.map(endings(downloads), (all) => Object.fromEntries(Object.entries(all).filter(([, tag]) => tag !== "ok")))

for (const version of ["4.9.2", "5.2.0"]) {
  test(`small files come in one request for all one-file ROMs, and one for each folder, on ${version}`, function* () {
    const library = {
      ...roms,
      ...folder,
      "roms/gb/Empty.gb": "",
      "roms/psx/Large.chd": contentOf("", 4 * 1024 * 1024),
    }
    const { server, asked, download, expectCopy } = yield* arrange({ library, version })
    const results = yield* (yield* download(everything)).await
    expect(results.filter(({ verification }) => verification._tag === "Verified")).toHaveLength(17)
    yield* expectCopy
    expect(yield* asked).toEqual([2, 1])
    expect((yield* server.requests).filter(({ headers }) => headers.range)).toEqual([])

    const again = yield* (yield* download(everything)).await
    expect([again.every(({ skipped }) => skipped), yield* asked]).toEqual([true, [2, 1]])
  })
}

test("the sample library arrives verified, archives by their content", function* () {
  const [batched, single] = [yield* arrange({}), yield* arrange({}, { batch: false })]
  const verifications = ({ download }) =>
    Effect.map(
      Effect.flatMap(download(everything), (job) => job.await),
      (results) => results.map(({ verification }) => verification),
    )
  expect(yield* verifications(batched)).toEqual(yield* verifications(single))
  yield* batched.expectCopy
  expect([(yield* batched.asked)[0] > 0, (yield* single.asked)[0]]).toEqual([true, 0])
})

test("a folder of many files is asked for whole, and a part of it by ids", function* () {
  const { server, asked, directory, download, expectCopy } = yield* arrange({
    library: numbered(520, (n) => `roms/dos/Game/${n}`, 10),
    hashes: false,
  })
  yield* (yield* download(everything)).await
  for (const name of ["007", "300"]) rmSync(join(directory, "dos/Game", name))
  yield* (yield* download(everything)).await
  yield* expectCopy
  const ids = (yield* server.requests)
    .filter(({ url }) => zips.test(url))
    .map(({ url }) => url.match(/\d+(?=%2C|,|$)/g)?.length)
  expect([ids, yield* asked]).toEqual([
    [undefined, 2],
    [2, 0],
  ])
})

test("mirrors and copies out of romm: use batches", function* () {
  const { asked, directory, use } = yield* arrange({
    library: { ...roms, ...numbered(40, (n) => `roms/dos/Game/${n}`) },
  })
  yield* use(Stream.runDrain(Mirror.run({ directory, selection: { all: true } })))
  expect(yield* asked).toEqual([2, 0])
  const copy = yield* scratch
  const copied = yield* use(
    Effect.provide(Media.copy("romm:///dos", `${pathToFileURL(copy)}/dos`, { recursive: true }), NodeMedia.layer()),
  )
  expect(copied.filter(({ verified }) => verified)).toHaveLength(40)
  expect(yield* tree(join(copy, "dos"))).toEqual(yield* tree(join(directory, "dos")))
  expect((yield* asked)[1]).toBeLessThan(20)
})

describe.each([
  ["hashed ROMs", roms, true],
  ["a folder without hashes", folder, false],
])("of %s, one bad file fails alone, as it does without batches", (_, library, hashes) => {
  const paths = Object.keys(library)
  for (const [name, change, tag] of [
    ["gone", (path) => rmSync(path), "Refused"],
    ["shrank", (path) => writeFileSync(path, "short"), "SizeMismatch"],
    ["grew", (path) => writeFileSync(path, "more", { flag: "a" }), "SizeMismatch"],
  ]) {
    for (const index of [0, 7]) {
      test(`when file ${index + 1} ${name}`, function* () {
        const { server, asked, directory, download } = yield* arrange({ library, hashes })
        change(join(server.library, paths[index]))
        expect(yield* failures(yield* download(everything))).toEqual({ [paths[index].slice(5)]: tag })
        const { [paths[index].slice(5)]: __, ...others } = yield* tree(join(server.library, "roms"))
        expect(yield* tree(directory)).toEqual(others)
        expect((yield* asked)[1]).toBeLessThanOrEqual(2)
      })
    }
  }
})

for (const [name, fault, requests, downloads] of [
  ["a cut zip keeps the members that were proven", Fault.drop({ after: 10_000 }), [2, 1]],
  ["so does a stalled one", Fault.stall({ after: 10_000 }), [2, 1], { idleTimeout: "400 millis" }],
  ["a member without a hash that fails its CRC is fetched alone", Fault.corrupt({ at: 5000 }), [1, 1]],
  ["a member whose name is not the listed one is passed over", Fault.corrupt({ at: 32 }), [1, 1]],
  ["a zip that a proxy compresses is read", Fault.gzip(), [1, 0]],
  ["a refusal falls back to single files", Fault.status({ status: 403, path: zips, ...always }), [1, 8]],
  ["so does a page in place of the zip", Fault.loginPage({ path: zips, ...always }), [1, 8]],
  ["a URL that is too long is halved", Fault.status({ status: 414 }), [3, 0]],
  ["a server that is busy for a moment still sends batches", Fault.status({ status: 503 }), [3, 1]],
]) {
  test(name, function* () {
    const { asked, download, expectCopy } = yield* arrange({ library: roms, hashes: false, faults: [fault] }, downloads)
    yield* (yield* download(everything)).await
    yield* expectCopy
    expect(yield* asked).toEqual(requests)
  })
}

test("a route that always times out is given up", function* () {
  const faults = [Fault.status({ status: 504, path: zips, ...always })]
  const { download, expectCopy } = yield* arrange({ library: roms, faults })
  yield* (yield* download(everything)).await
  yield* expectCopy
})

test("files are found again when a rescan has changed their ids", function* () {
  const { server, download, expectCopy } = yield* arrange({ library: folder })
  const job = yield* download(everything, { paused: true })
  yield* server.rescan({ newFileIds: true })
  yield* Effect.zipRight(job.resume, job.await)
  yield* expectCopy
})

describe("each member is a job", () => {
  const stalled = (options) =>
    Effect.gen(function* () {
      const gate = yield* Effect.makeLatch()
      const faults = [Fault.stall({ after: 8000, until: gate.await })]
      const made = yield* arrange({ library: roms, faults }, { concurrency: 1 }, options)
      const downloads = yield* made.download(everything)
      const jobs = downloads.files.map(({ job }) => job)
      yield* until(downloads.progress, ({ counts, received }) => counts.Completed === 2 && received > 2 * size)
      const states = Effect.forEach(jobs, (job) => Effect.map(job.state.get, ({ _tag }) => _tag))
      return { ...made, gate, downloads, jobs, states }
    })

  test("with its own progress", function* () {
    const { jobs, states } = yield* stalled()
    expect(yield* states).toEqual(["Completed", "Completed", "Running", ...Array(5).fill("Queued")])
    const { received, total } = yield* jobs[2].progress.get
    expect([received > 1000 && received < size, total]).toEqual([true, size])
  })

  test("that can be paused or cancelled before its turn, and the zip goes on", function* () {
    const { asked, directory, downloads, gate, jobs, states } = yield* stalled()
    yield* Effect.all([jobs[4].pause, jobs[5].cancel, gate.open])
    yield* until(downloads.progress, ({ counts }) => counts.Completed === 6)
    expect([(yield* states).slice(4, 6), yield* asked]).toEqual([
      ["Paused", "Cancelled"],
      [1, 0],
    ])
    expect(readdirSync(join(directory, "gb")).filter((name) => /00[45]/.test(name))).toEqual([])
    expect((yield* Effect.zipRight(jobs[4].resume, jobs[4].await)).skipped).toBe(false)
  })

  test("that can be paused while its bytes come, and the others go on", function* () {
    const { server, downloads, expectCopy, jobs } = yield* stalled()
    yield* jobs[2].pause
    expect((yield* jobs[2].progress.get).received).toBe(0)
    yield* until(downloads.progress, ({ counts }) => counts.Completed === 7)
    yield* server.awaitRequests((all) => all.every(({ outcome }) => outcome !== "open"))
    yield* Effect.zipRight(jobs[2].resume, downloads.await)
    yield* expectCopy
  })

  test("with a priority", function* () {
    const { server, download } = yield* arrange({ library: roms }, { concurrency: 1 })
    const downloads = yield* download(everything, { paused: true })
    for (const { job } of downloads.files.slice(6)) yield* job.setPriority(1)
    yield* Effect.zipRight(downloads.resume, downloads.await)
    const asked = (yield* server.requests).flatMap(({ url }) => new URL(url, server.url).searchParams.getAll("rom_ids"))
    expect(asked).toEqual(["7,8", "1,2,3,4,5,6"])
  })

  test("with a place in the stored queue, from which it comes in a batch again", function* () {
    const queueFile = join(yield* scratch, "queue.jsonl")
    const { server, asked, downloads, expectCopy } = yield* stalled({ queueFile })
    yield* downloads.pause
    const restored = yield* (yield* connect(server, { queueFile }))(Library.restore())
    expect(yield* Effect.zipRight(restored.resume, restored.await)).toHaveLength(6)
    yield* expectCopy
    expect(yield* asked).toEqual([2, 0])
  })
})

test("a member keeps the user's file that it replaces", function* () {
  const { directory, download } = yield* arrange({ library: roms })
  mkdirSync(join(directory, "gb"))
  writeFileSync(join(directory, "gb/003.gb"), "patched")
  const backups = (yield* (yield* download(everything)).await).flatMap(({ backup }) => backup ?? [])
  expect(backups.map((path) => readFileSync(path, "utf8"))).toEqual(["patched"])
})

test("a file that was begun alone is resumed alone", function* () {
  const faults = [Fault.stall({ after: 1000 })]
  const { server, directory, download, expectCopy, select } = yield* arrange({ library: roms, faults })
  const first = yield* download((yield* select({ all: true }))[3])
  yield* until(first.progress, ({ received }) => received === 1000)
  yield* first.pause

  yield* (yield* (yield* connect(server))(Library.download(everything, { directory }))).await
  yield* expectCopy
  expect((yield* server.requests).flatMap(({ headers }) => headers.range ?? [])).toEqual(["bytes=1000-"])
})

test("two managers that fill one folder both end right", function* () {
  const { server, directory, expectCopy } = yield* arrange({ library: { ...roms, ...folder } })
  const fill = Effect.flatMap(connect(server), (use) =>
    use(Effect.flatMap(Library.download(everything, { directory }), (job) => job.await)),
  )
  yield* Effect.all([fill, fill], { concurrency: 2 })
  yield* expectCopy
})

test("what a killed batch left is removed by the next run, even one with a single file", function* () {
  const { directory, download, expectCopy } = yield* arrange({ library: numbered(1, (n) => `roms/gb/${n}.gb`) })
  mkdirSync(join(directory, "gb"))
  for (const name of [".romm-batch.lock", ".romm-batch-0.part", ".romm-batch-63.part"])
    writeFileSync(join(directory, "gb", name), "")
  yield* (yield* download(everything)).await
  yield* expectCopy
})

const expectOnlyRightFiles = (directory, library) => {
  for (const [path, bytes] of Object.entries(library)) {
    const local = join(directory, path.slice(5))
    if (existsSync(local)) expect(readFileSync(local).equals(bytes), path).toBe(true)
  }
}

const offset = fc.nat(26_000)
const fault = fc.oneof(
  offset.map((after) => Fault.drop({ after })),
  offset.map((at) => Fault.corrupt({ at, path: zips })),
  fc.constantFrom(
    Fault.hangUp(),
    Fault.gzip(),
    Fault.omitHeaders({ names: ["content-length"] }),
    Fault.loginPage({ path: zips }),
  ),
  fc.constantFrom(404, 414, 500, 502, 503).map((status) => Fault.status({ status, path: zips })),
)
const scenario = fc.record({
  hashes: fc.boolean(),
  faults: fc.array(fault, { maxLength: 6 }),
  controls: fc.array(fc.tuple(fc.nat(15), fc.constantFrom("pause", "cancel", "priority")), { maxLength: 4 }),
})

const play = ({ controls, faults, hashes }) =>
  Effect.gen(function* () {
    const library = { ...roms, ...folder }
    const { directory, download, expectCopy, use } = yield* arrange(
      { library, hashes, faults },
      { retry: Schedule.recurs(9), idleTimeout: "1 second" },
    )
    const downloads = yield* download(everything)
    const { events } = yield* use(DownloadManager)
    for (const [index, control] of controls) {
      const { job } = downloads.files[index]
      yield* Stream.runHead(
        Stream.filter(
          events,
          (event) => event.job === downloads.files[Math.max(0, index - 1)].job && event.state._tag !== "Queued",
        ),
      )
      yield* control === "priority" ? job.setPriority(1) : job[control]
      expectOnlyRightFiles(directory, library)
    }
    yield* Effect.all([downloads.resume, downloads.retry])
    yield* downloads.await
    expect(Object.keys(yield* tree(directory)).filter((path) => !(`roms/${path}` in library))).toEqual([])
    yield* expectCopy
  }).pipe(Effect.scoped, Effect.runPromise)

it("any faults and controls end in the exact files, and no others", { timeout: 120_000 * soak }, () =>
  fc.assert(fc.asyncProperty(scenario, play), { seed, numRuns: 10 * soak, endOnFailure: true }),
)

for (const [index, count] of fc.sample(fc.integer({ min: 1, max: 150 }), { seed, numRuns: soak }).entries()) {
  test(`a process killed among its batches leaves only right files, and the next run no litter (${index + 1})`, function* () {
    const library = numbered(200, (n) => `roms/gb/${n}.gb`, 20_000)
    const { server, directory, download, expectCopy } = yield* arrange({ library })
    const env = { ROMM_URL: server.url, ROMM_TOKEN: server.token }
    const { child, ended } = yield* start(process.execPath, [rommBin, "download", "--all", "--to", directory], { env })
    const written = Effect.sync(() =>
      existsSync(join(directory, "gb")) ? readdirSync(join(directory, "gb")).length : 0,
    )
    yield* Effect.repeat(Effect.delay(written, 2), { until: (files) => files >= count })
    child.kill("SIGKILL")
    yield* ended
    expectOnlyRightFiles(directory, library)
    yield* (yield* download(everything)).await
    yield* expectCopy
  })
}
