/** How long RomM's one Python worker takes over a request, as measured on 5.2.0 with MariaDB. In milliseconds. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type { Reply } from "./http/message.js"

const request = 30

/** Each request for a ROM's content loads all of its files. */
export const content = (filesOfRom: number): number => 45 + 0.07 * filesOfRom

/** A zip of some files of one ROM. */
export const romZip = (filesOfRom: number, members: number): number => content(filesOfRom) + 0.25 * members

/** A zip of several ROMs. */
export const bulkZip = (roms: number, members: number): number => romZip(members, members) + 0.7 * roms

/** A page of ROMs, with an index of so many ids. */
export const page = (roms: number, ids: number): number => request + 3 * roms + 0.005 * ids

/** `GET /api/roms/identifiers`. */
export const identifiers = (ids: number): number => request + 0.6 * ids

/** Makes the function that gives replies one at a time, each no sooner than its cost allows. */
export const makeWorker = (): ((work: Effect.Effect<Reply>) => Effect.Effect<Reply>) => {
  const worker = Effect.unsafeMakeSemaphore(1)
  return (work) =>
    Effect.gen(function* () {
      const start = yield* Clock.currentTimeMillis
      const reply = yield* work
      yield* Effect.sleep(Math.max(0, start + (reply.cost ?? request) - (yield* Clock.currentTimeMillis)))
      return reply
    }).pipe(worker.withPermits(1))
}
