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

const Time = Schema.Int.pipe(Schema.between(0, 2 ** 42))
const Stored = Schema.parseJson(
  Schema.Struct({ version: Schema.Literal(1), game: Schema.String, start: Time, end: Schema.optional(Time) }),
)

export interface Played {
  /** The file that holds it. */
  readonly path: string
  /** The game's absolute path. */
  readonly game: string
  readonly start: number
  readonly end: number
}

/** The sessions of one games' folder. No two processes write one file, so none of this needs the folder's lock. */
export interface Sessions {
  /** Notes that a game starts now. */
  readonly open: (game: string) => Effect.Effect<void, DiskFailed>
  /** Notes that it has ended now, if its start was noted. */
  readonly close: (game: string) => Effect.Effect<void, DiskFailed>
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
    const write = (path: string, game: string, times: { readonly start: number; readonly end?: number }) =>
      fs.makeDirectory(folder, { recursive: true }).pipe(
        Effect.zipRight(
          disk.writeAtomic(path, JSON.stringify({ version: 1, game: relative(directory, game), ...times })),
        ),
        Effect.mapError((error) => diskFailed(path, error)),
      )
    const cancel = (game: string) => Effect.ignore(fs.remove(pathOf(game, "running")))

    return {
      open: (game) =>
        Effect.flatMap(Clock.currentTimeMillis, (start) => write(pathOf(game, "running"), game, { start })),
      close: (game) =>
        Effect.gen(function* () {
          const running = yield* read(pathOf(game, "running"))
          if (running === undefined) return
          const { start } = running
          yield* write(pathOf(game, start), game, { start, end: Math.max(yield* Clock.currentTimeMillis, start) })
          yield* cancel(game)
        }),
      cancel,
      ended: Effect.gen(function* () {
        const names = yield* Effect.orElseSucceed(fs.readDirectory(folder), () => [])
        const paths = names.filter((name) => /-\d+\.json$/.test(name)).map((name) => join(folder, name))
        return Arr.zip(paths, yield* Effect.forEach(paths, read)).flatMap(([path, stored]) =>
          stored?.end === undefined
            ? []
            : [{ path, game: resolve(directory, stored.game), start: stored.start, end: stored.end }],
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
      const entries = batch.map(({ rom_id, slot, start, end }) => ({
        rom_id,
        save_slot: slot,
        start_time: DateTime.unsafeMake(start),
        // RomM drops the milliseconds, and refuses a session that ends when it starts.
        end_time: DateTime.unsafeMake(Math.max(end, start + 1000)),
        duration_ms: end - start,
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
