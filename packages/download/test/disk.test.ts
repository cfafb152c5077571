import {
  appendFileSync,
  existsSync,
  linkSync,
  mkdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs"
import { join } from "node:path"
import { SystemError } from "@effect/platform/Error"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Either, Fiber, Option, TestClock } from "effect"
import { vi } from "vitest"
import * as Download from "#download/Download"
import { Locked } from "#download/DownloadError"
import { livenessOf, self } from "#node/internal/storage/processes"
import * as Disk from "#storage/shared/Disk"
import * as LockClaims from "#storage/shared/LockClaims"
import { passSleep } from "../../../test/support/clock.js"
import { errno, patchFs } from "../../../test/support/patchFs.js"
import { scratch } from "../../../test/support/process.js"
import { bytesOf, flipped, sha1, until } from "./transfer/origin.js"
import { services, setup, withDisk, withFiles } from "./transfer/setup.js"

const file = bytesOf(100_000)
const listed = { size: file.length, checksum: sha1(file) }
const test = (name, body) => it.scopedLive(name, () => Effect.provide(Effect.gen(body), services))
const failing = (code) =>
  Effect.fail(new SystemError({ module: "FileSystem", method: "write", reason: "Unknown", cause: { code } }))

describe("a file that is there already", () => {
  for (const [name, there, options, skipped] of [
    ["is skipped if it matches", file, listed, true],
    ["is skipped by its size where there is no hash", file, { size: file.length }, true],
    ["is replaced if one byte differs", flipped(file, 99_999), listed, false],
    ["is replaced if its size differs", file.subarray(1), { size: file.length }, false],
    ["is replaced if nothing vouches for it", flipped(file, 0), {}, false],
    ["is replaced on request", file, { ...listed, force: true }, false],
  ]) {
    test(name, function* () {
      const { server, destination, download, expectOnly } = yield* setup(file)
      writeFileSync(destination, there)
      expect(Option.isSome(yield* Download.check(destination, options))).toBe(skipped || "force" in options)
      expect((yield* download(options)).skipped).toBe(skipped)
      expect(server.requests).toHaveLength(skipped ? 0 : 1)
      expectOnly(file)
    })
  }

  test("is untouched by a cancel, which the server sees", function* () {
    const { server, destination, pauseAt } = yield* setup(file, { always: { stall: 40_000 } })
    writeFileSync(destination, "old")
    yield* pauseAt(40_000)
    yield* until(() => server.unfinished === 0)
    expect(readFileSync(destination, "utf8")).toBe("old")
  })
})

describe("names", () => {
  for (const name of [
    "a".repeat(255),
    `${"星".repeat(84)}.gb`,
    `a${"🎮".repeat(63)}`,
    "Cats & Dogs #2 + 100%20 [!].gb",
  ]) {
    test(`${name.slice(0, 21)} (${Buffer.byteLength(name)} bytes) is paused and resumed`, function* () {
      const { pauseAt, download, expectOnly } = yield* setup(file, { script: [{ stall: 40_000 }] }, name)
      yield* pauseAt(40_000)
      expect((yield* download()).transferred).toBe(60_000)
      expectOnly(file)
    })
  }

  test("that differ only in their last byte, or by .part, do not meet", function* () {
    const names = [`${"a".repeat(254)}1`, `${"a".repeat(254)}2`, "a.part", "a"]
    const { folder, list, pauseAt, download } = yield* setup(file, { script: names.map(() => ({ stall: 9 })) })
    const each = names.map((name) => ({ destination: join(folder, name) }))
    for (const options of each) yield* pauseAt(9, options)
    for (const options of each) expect((yield* download(options)).transferred).toBe(file.length - 9)
    expect(list()).toEqual(names.toSorted())
  })

  test("of a folder, or below a file, are refused before any request", function* () {
    const { server, folder, download } = yield* setup(file)
    mkdirSync(join(folder, "folder"))
    writeFileSync(join(folder, "file"), "")
    for (const destination of [join(folder, "folder"), `${folder}/new/`, join(folder, "file/a"), "", `${folder}/a\0`]) {
      expect((yield* Effect.flip(download({ destination })))._tag).toBe("DiskFailed")
    }
    expect(server.requests).toEqual([])
  })

  test("a link in the partial file's place is not written through", function* () {
    const { pauseAt, side, destination, download, expectOnly } = yield* setup(file, { script: [{ stall: 9 }] })
    const precious = join(yield* scratch, "precious")
    writeFileSync(precious, "precious")
    yield* pauseAt(9)
    const partial = side(".part")
    yield* Download.discard(destination)
    symlinkSync(precious, partial)
    yield* download()
    expect(readFileSync(precious, "utf8")).toBe("precious")
    expectOnly(file)
  })
})

describe("a disk", () => {
  test("without room is found out before the body is read", function* () {
    const { folder, download } = yield* setup(bytesOf(2_000_000))
    const error = yield* download().pipe(
      withDisk(() => ({ freeSpace: () => Effect.succeedSome(5) })),
      Effect.flip,
    )
    expect(error).toMatchObject({ _tag: "DiskFull", directory: folder, needed: 2_000_000, available: 5 })
  })

  test("that fills up names the folder and the bytes, and keeps the partial file", function* () {
    const { folder, download, expectOnly } = yield* setup(file, { script: [{ drop: 40_000 }] })
    const full = withFiles((real) => ({
      write: (at, chunks) => (at < 40_000 ? real.write(at, chunks) : failing("ENOSPC")),
    }))
    const error = yield* download(listed).pipe(full, Effect.flip)
    expect(error).toMatchObject({ _tag: "DiskFull", directory: folder, needed: 60_000 })
    expect((yield* download(listed)).transferred).toBe(60_000)
    expectOnly(file)
  })

  test("that is too full even for the record still resumes", function* () {
    const large = bytesOf(900_000)
    const { folder, list, download, expectOnly } = yield* setup(large, { script: [{ drop: 600_000 }] })
    const used = () => list().reduce((sum, name) => sum + statSync(join(folder, name)).size, 0)
    const ifRoom = (effect) => Effect.suspend(() => (used() < 600_000 ? effect : failing("ENOSPC")))
    const error = yield* download().pipe(
      withFiles((real) => ({ write: (at, chunks) => (at < 600_000 ? real.write(at, chunks) : failing("ENOSPC")) })),
      withDisk((disk) => ({ writeAtomic: (...args) => ifRoom(disk.writeAtomic(...args)) })),
      Effect.flip,
    )
    expect(error._tag).toBe("DiskFull")
    expect((yield* download()).transferred).toBeLessThan(large.length)
    expectOnly(large)
  })

  test("that has no room for any record keeps no bytes that cannot be resumed from", function* () {
    const { list, download } = yield* setup(file, { script: [{ drop: 40_000 }] })
    const error = yield* download(listed).pipe(
      withFiles((real) => ({ write: (at, chunks) => (at < 40_000 ? real.write(at, chunks) : failing("ENOSPC")) })),
      withDisk(() => ({ writeAtomic: () => failing("ENOSPC") })),
      Effect.flip,
    )
    expect([error._tag, list()]).toEqual(["DiskFull", []])
  })

  test("that holds no file so large names the limit, and keeps no partial file", function* () {
    const { list, download } = yield* setup(file, { script: [{ drop: 40_000 }] })
    const fat = withFiles((real) => ({
      write: (at, chunks) => (at < 40_000 ? real.write(at, chunks) : failing("EFBIG")),
    }))
    const error = yield* download(listed).pipe(fat, Effect.flip)
    expect([error.reason, list()]).toEqual(["TooLarge", []])
    expect(error.message).toContain("4 GiB")
  })

  test("that tells its limit beforehand is spared the transfer", function* () {
    const { server, download } = yield* setup(file)
    const fat = withDisk(() => ({ limits: () => Effect.succeed({ cluster: 1, largestFile: 2 ** 32 - 1 }) }))
    const error = yield* download({ size: 2 ** 32 }).pipe(fat, Effect.flip)
    expect([error.reason, server.requests]).toEqual(["TooLarge", []])
  })

  test("is not resumed into where a kill left the partial file under its final name too", function* () {
    const { destination, side, reach, download } = yield* setup(file, { script: [{ stall: 9 }] })
    yield* Fiber.interrupt(yield* reach(9))
    linkSync(side(".part"), destination)
    writeFileSync(destination, "patched by the user")
    const { backup } = yield* download({ ...listed, keepReplaced: { directory: yield* scratch } })
    expect(readFileSync(backup, "utf8")).toBe("patched by the user")
  })

  test("that fails one flush is not believed at the next", function* () {
    const { destination, download } = yield* setup(file, { always: { trickle: { bytes: 20_000, every: 40 } } })
    let flushes = 0
    const flaky = withFiles((real) => ({
      flush: Effect.suspend(() => (flushes++ === 0 ? failing("EIO") : real.flush)),
    }))
    expect((yield* download().pipe(flaky, Effect.flip))._tag).toBe("DiskFailed")
    expect(yield* Download.partial(destination)).toBe(0)
  })

  test("tells the room for a folder that is yet to be made", function* () {
    const disk = yield* Disk.Disk
    expect(Option.getOrThrow(yield* disk.freeSpace(join(yield* scratch, "a/b")))).toBeGreaterThan(0)
  })

  test("replaces a small file whole, with the permissions asked for", function* () {
    const disk = yield* Disk.Disk
    const path = join(yield* scratch, "new/state.json")
    const texts = ["a", "b", "c"].map((letter) => letter.repeat(100_000))
    yield* Effect.forEach(texts, (text) => disk.writeAtomic(path, text, { mode: 0o600 }), { concurrency: 3 })
    expect(texts.includes(readFileSync(path, "utf8"))).toBe(true)
    expect(statSync(path).mode & 0o777).toBe(0o600)
  })
})

describe("the lock", () => {
  const claim = (fields) => `\n${JSON.stringify({ version: 1, claim: "theirs", ...self(), ...fields })}`
  const lockedWith = (text) =>
    Effect.gen(function* () {
      const path = join(yield* scratch, "lock")
      writeFileSync(path, text)
      return { path, take: (yield* Disk.Disk).lock(path) }
    })

  test("tells a second download, and a discard, that the file is taken", function* () {
    const { server, destination, reach, download, expectOnly } = yield* setup(file, { script: [{ stall: 9 }] })
    const first = yield* reach(9)
    expect((yield* Effect.flip(download())).message).toContain(`process ${process.pid}`)
    expect((yield* Effect.flip(Download.discard(destination)))._tag).toBe("Locked")
    expect(server.requests).toHaveLength(1)
    yield* Fiber.interrupt(first)
    yield* download()
    expectOnly(file)
  })

  for (const [name, text] of [
    ["nobody", ""],
    ["a dead process", claim({ pid: 2 ** 30 })],
    ["a process killed in mid-claim", claim({}).slice(0, 40)],
    ...(self().started ? [["a process whose id was used again", claim({ started: "1" })]] : []),
  ]) {
    test(`left by ${name} goes to exactly one of many`, function* () {
      const { take } = yield* lockedWith(text)
      const results = yield* Effect.all(Array(12).fill(Effect.either(take)), { concurrency: "unbounded" })
      expect(results.filter(Either.isRight)).toHaveLength(1)
    })
  }

  const whileTimePasses = (effect, meanwhile) =>
    Effect.raceFirst(effect, Effect.forever(Effect.zipRight(TestClock.adjust(500), Effect.sync(meanwhile))))

  it.scoped("of another machine holds while it has a pulse, and no longer", () =>
    Effect.gen(function* () {
      const { path, take } = yield* lockedWith(claim({ space: "elsewhere", host: "nas" }))
      let beats = 0
      const error = yield* whileTimePasses(Effect.flip(Effect.scoped(take)), () => utimesSync(path, 0, ++beats))
      expect(error.holder).toContain("on nas")
      yield* whileTimePasses(take, () => {})
    }).pipe(Effect.provide(services)),
  )

  it.scoped.skipIf(process.platform !== "linux")("from before a reboot is taken with no wait", () =>
    Effect.gen(function* () {
      const { path, take } = yield* lockedWith(claim({ space: `${crypto.randomUUID()} pid:[4026531836]` }))
      yield* Effect.scoped(take)
      expect(existsSync(path)).toBe(false)
    }).pipe(Effect.provide(services)),
  )

  it.scoped("of an unseen holder is taken as soon as it is removed, though its link count stays 1", () =>
    Effect.gen(function* () {
      const { path, take } = yield* lockedWith(claim({ space: "elsewhere" }))
      yield* patchFs("fstat", (fstat) => (fd, done) => fstat(fd, (error, stats) => done(error, { ...stats, nlink: 1 })))
      const taking = yield* Effect.fork(take)
      yield* passSleep(2)
      rmSync(path)
      yield* Effect.raceFirst(Fiber.join(taking), Effect.zipRight(passSleep(4), Effect.never))
      expect(readFileSync(path, "utf8")).not.toContain("theirs")
    }).pipe(Effect.provide(services)),
  )

  const onWindows = Effect.acquireRelease(
    Effect.sync(() => self() && vi.spyOn(process, "platform", "get").mockReturnValue("win32")),
    (spy) => Effect.sync(() => spy.mockRestore()),
  )

  test("is not judged by /proc on Windows, which under Wine tells of other processes", function* () {
    yield* onWindows
    expect(livenessOf({ ...self(), started: "1" })).toBe("unknown")
  })

  test("is withdrawn on Windows, where its file may outlast its removal", function* () {
    const { path, take } = yield* lockedWith("")
    yield* patchFs("unlink", () => (_path, done) => done(null))
    yield* onWindows
    yield* Effect.scoped(take)
    expect(LockClaims.active(readFileSync(path, "utf8"))).toEqual([])
  })

  test("that a full disk has no room for leaves no file", function* () {
    const path = join(yield* scratch, "lock")
    yield* patchFs("write", () => (_fd, _text, done) => done(errno("ENOSPC")))
    const error = yield* Effect.flip(Effect.scoped((yield* Disk.Disk).lock(path)))
    expect([error.cause.code, existsSync(path)]).toEqual(["ENOSPC", false])
  })

  for (const [name, next] of [
    ["finish", {}],
    ["start over", { ignoreRange: true }],
  ]) {
    test(`that is lost in mid-download does not let it ${name}`, function* () {
      const { server, list, side, download } = yield* setup(file, { script: [{ drop: 40_000 }, next] })
      const confirm = Effect.suspend(() =>
        server.requests.length < 2 ? Effect.void : new Locked({ path: "", holder: "" }),
      )
      const error = yield* download().pipe(
        withDisk(() => ({ lock: () => Effect.succeed({ confirm }) })),
        Effect.flip,
      )
      expect(error._tag).toBe("Locked")
      expect(list()).not.toContain("game.bin")
      expect(statSync(side(".part")).size).toBeGreaterThanOrEqual(40_000)
    })
  }

  it.scoped("that was taken over is not confirmed", () =>
    Effect.gen(function* () {
      const { path, take } = yield* lockedWith("")
      const lock = yield* take
      const { claim: mine } = JSON.parse(readFileSync(path, "utf8"))
      yield* TestClock.adjust("1 minute")
      yield* lock.confirm
      appendFileSync(path, `${claim({})}\n${JSON.stringify({ version: 1, void: mine })}`)
      expect((yield* Effect.flip(lock.confirm))._tag).toBe("Locked")
    }).pipe(Effect.provide(services)),
  )
})
