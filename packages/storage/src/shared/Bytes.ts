/** Helpers for byte arrays and for Streams of them. */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Consume from "./Consume.js"

export type Bytes<E> = Stream.Stream<Uint8Array, E>

const encoder = new TextEncoder()

export const utf8 = (text: string): Uint8Array => encoder.encode(text)

/** The longest start of a text that fits in `maxBytes` of UTF-8. No character is cut in two. */
export const truncateUtf8 = (text: string, maxBytes: number): string =>
  text.slice(0, encoder.encodeInto(text, new Uint8Array(maxBytes)).read)

export const sizeOf = (parts: Iterable<Uint8Array>): number => {
  let size = 0
  for (const part of parts) size += part.length
  return size
}

/** The parts, copied into one array. */
export const concat = (parts: Iterable<Uint8Array>): Uint8Array<ArrayBuffer> => {
  const whole = new Uint8Array(sizeOf(parts))
  let offset = 0
  for (const part of parts) {
    whole.set(part, offset)
    offset += part.length
  }
  return whole
}

/**
 * The part of `chunks` between the offsets `start` and `end`, given that they begin at `position`. Nothing is copied.
 */
export const clip = (
  chunks: ReadonlyArray<Uint8Array>,
  position: number,
  [start, end]: readonly [number, number],
): Array<Uint8Array> => {
  const kept: Array<Uint8Array> = []
  for (const chunk of chunks) {
    const from = Math.max(0, start - position)
    const to = Math.min(chunk.length, end - position)
    if (from < to) kept.push(to - from === chunk.length ? chunk : chunk.subarray(from, to))
    position += chunk.length
  }
  return kept
}

const blockSize = 64 * 1024

/** How many parts are kept as they are, before small ones are copied together. */
const fewParts = 64

/**
 * Holds bytes in about as much memory as their length. A plain list of parts does not: each costs a hundred bytes of
 * heap, and keeps alive the whole buffer that it is a view of.
 */
export class ByteCollector {
  size = 0
  private readonly parts: Array<Uint8Array> = []
  private block = new Uint8Array(0)
  private used = 0

  push(part: Uint8Array): void {
    this.size += part.length
    if (this.parts.length < fewParts || part.length >= blockSize / 2) {
      this.closeBlock()
      this.parts.push(part)
      return
    }
    if (this.used + part.length > this.block.length) {
      this.closeBlock()
      this.block = new Uint8Array(blockSize)
    }
    this.block.set(part, this.used)
    this.used += part.length
  }

  /** All the bytes so far, in one array. */
  toBytes(): Uint8Array<ArrayBuffer> {
    this.closeBlock()
    return concat(this.parts)
  }

  private closeBlock(): void {
    if (this.used === 0) return
    this.parts.push(this.block.subarray(0, this.used))
    this.block = this.block.subarray(this.used)
    this.used = 0
  }
}

/** Reads until the Stream ends or has passed `limit` bytes. */
export const readPast = <E, R>(
  stream: Stream.Stream<Uint8Array, E, R>,
  limit: number,
): Effect.Effect<Uint8Array, E, R> =>
  Effect.suspend(() => {
    const collector = new ByteCollector()
    const keep = (part: Uint8Array) => Effect.sync(() => collector.push(part))
    const isPast = () => collector.size > limit
    return Effect.map(Consume.forEach(stream, keep, isPast), () => collector.toBytes())
  })

/** All of a Stream in one array. */
export const collect = <E>(stream: Bytes<E>): Effect.Effect<Uint8Array, E> => readPast(stream, Number.POSITIVE_INFINITY)

/** A Stream's pull, with the end as `None` and not as a failure. */
export const pullOption = <A, E>(pull: Effect.Effect<A, Option.Option<E>>): Effect.Effect<Option.Option<A>, E> =>
  Effect.matchEffect(pull, {
    onSuccess: Effect.succeedSome,
    onFailure: Option.match({ onNone: () => Effect.succeedNone, onSome: Effect.fail }),
  })

/** Calls `f` with the first `count` bytes (fewer if the Stream is shorter) and with the whole Stream. */
export const peek = <E, A, E2>(
  stream: Bytes<E>,
  count: number,
  f: (head: Uint8Array, whole: Bytes<E>) => Stream.Stream<A, E2>,
): Stream.Stream<A, E | E2> =>
  Stream.unwrapScoped(
    Effect.gen(function* () {
      const pull = yield* Stream.toPull(stream)
      let seen = Chunk.empty<Uint8Array>()
      while (sizeOf(seen) < count) {
        const next = yield* pullOption(pull)
        if (Option.isNone(next)) return f(concat(seen), Stream.fromChunk(seen))
        seen = Chunk.appendAll(seen, next.value)
      }
      const head = concat(Chunk.map(seen, (part) => part.subarray(0, count))).subarray(0, count)
      return f(head, Stream.concat(Stream.fromChunk(seen), Stream.repeatEffectChunkOption(pull)))
    }),
  )

/**
 * Fails unless the Stream has exactly `length` bytes. The last chunk is emitted only after that check, so that a
 * consumer never gets `length` bytes of a Stream that is too long.
 */
export const exactly = <E, E2>(stream: Bytes<E>, length: number, onMismatch: () => E2): Bytes<E | E2> =>
  Stream.suspend(() => {
    let seen = 0
    let last = Chunk.empty<Uint8Array>()
    return stream.pipe(
      Stream.mapChunksEffect((chunk) => {
        seen += sizeOf(chunk)
        if (seen < length) return Effect.succeed(chunk)
        last = Chunk.appendAll(last, chunk)
        return seen > length ? Effect.fail(onMismatch()) : Effect.succeed(Chunk.empty())
      }),
      Stream.concat(Stream.suspend(() => (seen < length ? Stream.fail(onMismatch()) : Stream.fromChunk(last)))),
    )
  })
