/** The service that compresses, decompresses and encodes charsets. Its default uses only web APIs. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Bytes } from "#storage/shared/Bytes"

/** A compressed format. */
export type Format = "gzip" | "deflate" | "deflate-raw" | "br"

/** Encodes one text piece by piece. It gives `undefined` for a piece that the charset cannot hold. */
export type CharsetEncoder = (text: string) => Uint8Array | undefined

/** The compression and charset encoders that a platform has. */
export interface Service {
  readonly brotli: boolean
  readonly decompress: <E>(stream: Bytes<E>, format: Format, onCorrupt: () => E) => Bytes<E>
  readonly gzip: <E>(stream: Bytes<E>, onError: () => E) => Bytes<E>
  /** Encoders for charsets other than UTF-8. The result is `undefined` for an unknown one. */
  readonly encoderFor: ((charset: string) => Effect.Effect<CharsetEncoder | undefined>) | undefined
}

const through = <E>(stream: Bytes<E>, make: () => GenericTransformStream, onError: () => E): Bytes<E> =>
  Stream.unwrap(
    Effect.map(Effect.runtime<never>(), (runtime) => {
      let upstreamError: E | undefined
      const watched = Stream.mapError(stream, (error) => {
        upstreamError = error
        return error
      })
      return Stream.fromReadableStream<Uint8Array, E>(
        () => Stream.toReadableStreamRuntime(watched, runtime).pipeThrough(make()),
        () => upstreamError ?? onError(),
      )
    }),
  )

/** The web platform's codecs, unless a layer provides better ones. */
export class Codecs extends Context.Reference<Codecs>()("romm-effect/Codecs", {
  defaultValue: (): Service => ({
    brotli: false,
    decompress: (stream, format, onCorrupt) =>
      through(stream, () => new DecompressionStream(format as CompressionFormat), onCorrupt),
    gzip: (stream, onError) => through(stream, () => new CompressionStream("gzip"), onError),
    encoderFor: undefined,
  }),
}) {}
