import * as Chunk from "effect/Chunk"
import * as Stream from "effect/Stream"
import { clip, exactly, sizeOf } from "#storage/shared/Bytes"
import { Changed, type MediaError } from "../MediaError.js"
import type { File } from "../MediaProvider.js"

/** The bytes of a Stream from `start` up to `end`. It is not read any further. */
export const slice = <E>(
  bytes: Stream.Stream<Uint8Array, E>,
  start: number,
  end: number,
): Stream.Stream<Uint8Array, E> =>
  Stream.suspend(() => {
    let position = 0
    return Stream.chunks(bytes).pipe(
      Stream.map((chunk) => {
        const parts = Chunk.toReadonlyArray(chunk)
        const kept = clip(parts, position, [start, end])
        position += sizeOf(parts)
        return Chunk.unsafeFromArray(kept)
      }),
      Stream.takeUntil(() => position >= end),
      Stream.flattenChunks,
    )
  })

/** Reads what a file has of a range, and holds its provider to the size that it stated. */
export const readRange = (
  uri: string,
  file: File,
  start = 0,
  end: number = Infinity,
): Stream.Stream<Uint8Array, MediaError> => {
  const stop = Math.min(end, file.size ?? Infinity)
  if (start >= stop) return Stream.empty
  const bytes = Stream.suspend(() => file.read(start, stop))
  return file.size === undefined ? bytes : exactly(bytes, stop - start, () => new Changed({ uri }))
}

/** Whether a number can be a position or a length. */
export const isCount = (value: number): boolean => Number.isSafeInteger(value) && value >= 0
