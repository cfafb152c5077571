/** The `Codecs` of Node: zlib for compression, iconv-lite for charsets. */
import type { Transform } from "node:stream"
import * as Zlib from "node:zlib"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import type * as Codecs from "#http/shared/Codecs"
import type { Bytes } from "#storage/shared/Bytes"
import * as Consume from "#storage/shared/Consume"
import { ChunkBuffer } from "./chunkBuffer.js"

// NodeStream.pipeThroughDuplex ignores backpressure on the last write of a Chunk, and so buffers without bound.
const through = <E>(stream: Bytes<E>, make: () => Transform, onError: () => E): Bytes<E> =>
  Stream.unwrapScoped(
    Effect.gen(function* () {
      const transform = yield* Effect.acquireRelease(Effect.sync(make), (made) => Effect.sync(() => made.destroy()))
      const chunks = new ChunkBuffer<E>(() => transform.resume())
      transform
        .on("data", (part: Uint8Array) => chunks.push(part) || transform.pause())
        .on("end", () => chunks.close(Option.none()))
        .on("error", () => chunks.close(Option.some(onError())))
      const write = (part: Uint8Array) =>
        Effect.async<void>((resume) => {
          transform.write(part, () => resume(Effect.void))
        })
      const feed = Effect.match(Consume.forEach(stream, write), {
        onSuccess: () => transform.end(),
        onFailure: (error) => chunks.close(Option.some(error)),
      })
      yield* Effect.forkScoped(
        Effect.interruptible(Effect.onError(feed, () => Effect.sync(() => chunks.close(Option.some(onError()))))),
      )
      return Stream.repeatEffectChunkOption(chunks.take)
    }),
  )

const chunkSize = 128 * 1024

const decompressors: Record<Codecs.Format, () => Transform> = {
  gzip: () => Zlib.createGunzip({ chunkSize }),
  deflate: () => Zlib.createInflate({ chunkSize }),
  "deflate-raw": () => Zlib.createInflateRaw({ chunkSize }),
  br: () => Zlib.createBrotliDecompress({ chunkSize }),
}

const questionMarks = (text: string): number => text.split("?").length

const encoderFor = (charset: string): Effect.Effect<Codecs.CharsetEncoder | undefined> =>
  Effect.map(
    Effect.promise(() => import("iconv-lite")),
    ({ default: iconv }) => {
      if (!iconv.encodingExists(charset)) return undefined
      const encoder = iconv.getEncoder(charset)
      const decoder = iconv.getDecoder(charset)
      return (text) => {
        const bytes = encoder.write(text)
        // iconv-lite writes "?" for a character that the charset lacks.
        return questionMarks(decoder.write(bytes)) > questionMarks(text) ? undefined : bytes
      }
    },
  )

/** zlib and iconv-lite. */
export const codecs: Codecs.Service = {
  brotli: true,
  decompress: (stream, format, onCorrupt) => through(stream, decompressors[format], onCorrupt),
  gzip: (stream, onError) => through(stream, Zlib.createGzip, onError),
  encoderFor,
}
