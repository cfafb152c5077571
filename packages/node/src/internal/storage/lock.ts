/**
 * A lock between processes, as a file of `LockClaims`.
 * Lock libraries go by a file's age alone, which makes the run after a crash wait or fail.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import type { PlatformError } from "@effect/platform/Error"
import * as Arr from "effect/Array"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Disk from "#storage/shared/Disk"
import { ifPresent, orAfter } from "#storage/shared/FileErrors"
import * as Limits from "#storage/shared/Limits"
import * as LockClaims from "#storage/shared/LockClaims"
import { Locked } from "#storage/shared/StorageError"
import { call, descriptor, makeFolder, unlink } from "./calls.js"
import { isOfEarlierBoot, livenessOf, self } from "./processes.js"
import { isLocal } from "./volume.js"

/** A holder touches the file this often, for contenders that cannot see its process. */
const heartbeatMillis = 2000

/** Five heartbeats in all. Most holders let go within moments, and a living one shows itself before the notice. */
const pauses = [2, 4, 8, 16, 30, 60, 130, 250, ...Arr.replicate(500, 4), "notice" as const, ...Arr.replicate(500, 15)]

const describe = ({ host, pid }: LockClaims.Claim): string => `process ${pid} on ${host}`

const { O_APPEND, O_CREAT, O_NOFOLLOW, O_WRONLY } = Fs.constants
const appending = O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW

export const lock: Disk.Service["lock"] = Effect.fnUntraced(function* (path) {
  const mine: LockClaims.Claim = { claim: crypto.randomUUID(), ...self() }
  const fd = yield* orAfter(descriptor(path, appending), "NotFound", makeFolder(Path.dirname(path)))
  const stats = call<Fs.Stats>("stat", path, (done) => Fs.fstat(fd, done))
  const append = (line: LockClaims.Line) =>
    call<number>("write", path, (done) => Fs.write(fd, LockClaims.format(line), done))
  const read = Effect.flatMap(stats, ({ size }) =>
    call<string>("read", path, (done) =>
      size > Limits.lockFileBytes
        ? done(new Error(`it is larger than ${Limits.format(Limits.lockFileBytes)}, so it is no lock; remove it`), "")
        : Fs.readFile(path, "utf8", done),
    ),
  )
  const readClaims = Effect.map(ifPresent(read), (log = "") => {
    const claims = LockClaims.active(log)
    return { holder: claims[0], hasMine: claims.some(({ claim }) => claim === mine.claim) }
  })
  const lockedBy = (holder: LockClaims.Claim | undefined) =>
    new Locked({ path, holder: holder ? describe(holder) : "another process" })

  /** Watches a holder whose process cannot be seen. False once it has let go, or has been still for too long. */
  const hasHeartbeat = Effect.fnUntraced(function* (holder: LockClaims.Claim) {
    let before = yield* stats
    const notice = `Waiting to see whether ${describe(holder)} still holds ${path}.`
    for (const pause of pauses) {
      if (pause === "notice") yield* Effect.logWarning(notice)
      else yield* Effect.sleep(pause)
      // The claims tell that the holder has let go. `nlink` does not everywhere: on Windows it may stay 1.
      if ((yield* readClaims).holder?.claim !== holder.claim) return false
      const now = yield* stats
      // A longer file is the work of another contender.
      if (now.mtimeMs !== before.mtimeMs && now.size === before.size) return true
      before = now
    }
    return false
  })

  const isAlive = Effect.fnUntraced(function* (holder: LockClaims.Claim) {
    const liveness = livenessOf(holder)
    if (liveness !== "unknown") return liveness === "alive"
    // On a network disk, another machine of the same name looks like this one before a restart.
    if (isOfEarlierBoot(holder) && (yield* isLocal(path))) return false
    return yield* hasHeartbeat(holder)
  })

  /** False if the holder removed the file between its opening and the claim. */
  const contend: Effect.Effect<boolean, Locked | PlatformError> = Effect.gen(function* () {
    for (;;) {
      const { holder, hasMine } = yield* readClaims
      if (holder === undefined || !hasMine) return false
      if (holder.claim === mine.claim) return true
      if (yield* isAlive(holder)) return yield* lockedBy(holder)
      yield* append({ void: holder.claim })
    }
  })

  let held = false
  let heartbeat: NodeJS.Timeout | undefined
  const since = yield* Clock.currentTimeMillis
  const isStillMine = Effect.flatMap(readClaims, ({ holder }) =>
    holder?.claim === mine.claim ? Effect.void : lockedBy(holder),
  )
  const confirm = Effect.flatMap(Clock.currentTimeMillis, (now) =>
    now - since < heartbeatMillis ? Effect.void : isStillMine,
  )
  const withdraw = append({ void: mine.claim })
  // On Windows a removed file may keep its name until contenders have closed it, so they must be told.
  const release = process.platform === "win32" ? Effect.zipRight(unlink(path), withdraw) : unlink(path)
  yield* Effect.addFinalizer(() => {
    clearInterval(heartbeat)
    return Effect.ignore(held ? Effect.orElse(Effect.zipRight(confirm, release), () => withdraw) : withdraw)
  })

  /** On a full disk: names a living holder, and leaves no empty file. */
  const giveUp = Effect.fnUntraced(function* (error: PlatformError) {
    const { holder } = yield* readClaims
    if (holder !== undefined && livenessOf(holder) !== "dead") return yield* lockedBy(holder)
    if ((yield* stats).size === 0) yield* Effect.ignore(unlink(path))
    return yield* error
  })

  yield* Effect.zipWith(Effect.catchAll(append(mine), giveUp), stats, (written, { size, nlink }) => {
    held = size === written && nlink > 0
  }).pipe(Effect.uninterruptible)
  held ||= yield* contend
  if (!held) return yield* lock(path)

  // A plain timer: other processes go by the real time, whatever this one's Clock says.
  heartbeat = setInterval(() => Fs.lutimes(path, new Date(), new Date(), () => {}), heartbeatMillis).unref()
  return { confirm }
})
