/** `.romm/plays/`: one small file for each play session that is running, or that RomM has yet to hear of. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Clock from "effect/Clock"
import * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as PlaySessions from "#client/generated/PlaySessions"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { decodeText, readNamed } from "#client/shared/SmallFile"
import type { DiskFailed } from "#download/DownloadError"
import { Disk } from "#storage/shared/Disk"
import { diskFailed } from "#storage/shared/FileErrors"
import { fingerprint48 } from "#storage/shared/Fingerprint"
import * as AwakeClock from "../shared/AwakeClock.js"

const Time = Schema.Int.pipe(Schema.between(0, 2 ** 42))
const Times = Schema.Struct({
  start: Time,
  /** The system's clocks at the start, while the game runs. */
  clocks: Schema.optional(AwakeClock.Reading),
  end: Schema.optional(Time),
  duration: Schema.optional(Time),
})
const Stored = Schema.parseJson(Schema.Struct({ version: Schema.Literal(1), game: Schema.String, ...Times.fields }))

export interface Played {
  /** The file that holds it. */
  readonly path: string
  /** The game's absolute path. */
  readonly game: string
  /** By the wall clock, as is `end`. */
  readonly start: number
  readonly end: number
  /** The milliseconds of play, without any sleep. A session that an earlier release wrote has none. */
  readonly duration?: number | undefined
}

/** A machine without a battery for its clock starts in some earlier year, until the network tells it the time. */
const isClockSet = (time: number) => time > Date.UTC(2020, 0)

/** The times of a session that ends `now`. If the clock was corrected during play, the start is counted back from it. */
const endedAt = (now: number, noted: number, duration: number) => {
  const latest = now - duration
  const start = isClockSet(now) && (noted > latest || !isClockSet(noted)) ? latest : noted
  return { start, end: Math.max(now, start + duration), duration }
}

/** The sessions of one games' folder. No two processes write one file, so none of this needs the folder's lock. */
export interface Sessions {
  /** Notes that a game starts now. */
  readonly open: (game: string) => Effect.Effect<void, DiskFailed>
  /** Notes that it has ended now, if its start was noted. `duration` defaults to the time awake since then. */
  readonly close: (game: string, duration?: number) => Effect.Effect<void, DiskFailed>
  /** Forgets that it started. */
  readonly cancel: (game: string) => Effect.Effect<void>
  readonly ended: Effect.Effect<ReadonlyArray<Played>>
}

/** The sessions under a folder. A file that cannot be read, such as a later release's, is left alone. */
export const sessionsIn = (directory: string): Effect.Effect<Sessions, never, Disk | FileSystem | Path> =>
  Effect.gen(function* () {
    const fs = yield* FileSystem
    const disk = yield* Disk
    const { join, relative, resolve } = yield* Path
    const folder = resolve(directory, ".romm/plays")
    const pathOf = (game: string, time: number | "running") =>
      join(folder, `${fingerprint48(relative(directory, game))}-${time}.json`)
    const read = (path: string) =>
      readNamed(path).pipe(
        Effect.flatMap(decodeText),
        Effect.flatMap(Schema.decode(Stored)),
        Effect.orElseSucceed(() => undefined),
        Effect.provideService(FileSystem, fs),
      )
    const write = (path: string, game: string, times: typeof Times.Type) =>
      fs.makeDirectory(folder, { recursive: true }).pipe(
        Effect.zipRight(
          disk.writeAtomic(path, JSON.stringify({ version: 1, game: relative(directory, game), ...times })),
        ),
        Effect.mapError((error) => diskFailed(path, error)),
      )
    const cancel = (game: string) => Effect.ignore(fs.remove(pathOf(game, "running")))

    const readClocks = Effect.provideService(AwakeClock.read, FileSystem, fs)

    return {
      open: (game) =>
        Effect.flatMap(Effect.all({ clocks: readClocks, start: Clock.currentTimeMillis }), (times) =>
          write(pathOf(game, "running"), game, times),
        ),
      close: (game, measured) =>
        Effect.gen(function* () {
          const running = yield* read(pathOf(game, "running"))
          if (running === undefined) return
          const { start, clocks: before = {} } = running
          const [clocks, now] = [yield* readClocks, yield* Clock.currentTimeMillis]
          const duration = measured ?? AwakeClock.between(before, clocks, now - start)
          yield* write(pathOf(game, start), game, endedAt(now, start, duration))
          yield* cancel(game)
        }),
      cancel,
      ended: Effect.gen(function* () {
        const names = yield* Effect.orElseSucceed(fs.readDirectory(folder), () => [])
        const paths = names.filter((name) => /-\d+\.json$/.test(name)).map((name) => join(folder, name))
        return Arr.zip(paths, yield* Effect.forEach(paths, read)).flatMap(([path, stored]) =>
          stored?.end === undefined
            ? []
            : [
                {
                  path,
                  game: resolve(directory, stored.game),
                  start: stored.start,
                  end: stored.end,
                  duration: stored.duration,
                },
              ],
        )
      }),
    }
  })

export const removeSession = ({ path }: Played): Effect.Effect<void, never, FileSystem> =>
  Effect.ignore(Effect.flatMap(FileSystem, (fs) => fs.remove(path)))

const batchSize = 100

/** Tells RomM of sessions, and removes those that it has. It knows a session by its start, so none counts twice. */
export const sendSessions = (
  played: ReadonlyArray<Played & { readonly rom_id: number; readonly slot: string | undefined }>,
  device_id: string,
): Effect.Effect<void, RommError, RommClient | FileSystem> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    for (const batch of Arr.chunksOf(played, batchSize)) {
      const entries = batch.map(({ rom_id, slot, start, end, duration = end - start }) => ({
        rom_id,
        save_slot: slot,
        start_time: DateTime.unsafeMake(start),
        // RomM drops the milliseconds, and refuses a session that ends when it starts.
        end_time: DateTime.unsafeMake(start + Math.max(duration, 1000)),
        duration_ms: duration,
      }))
      const { results } = yield* romm.call(PlaySessions.record({ body: { device_id, sessions: entries } }))
      for (const { index, status, detail } of results) {
        const session = batch[index]
        if (session === undefined) continue
        if (status !== "error") yield* removeSession(session)
        else yield* Effect.logWarning(`RomM did not take the play time of ${session.game}: ${detail}. It is kept.`)
      }
    }
  })
