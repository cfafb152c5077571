/** `Download.stream`: a whole file in order, checked as it passes. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { concat } from "#storage/shared/Bytes"
import { Hasher } from "#storage/shared/Hasher"
import type { Checksum } from "../Checksum.js"
import type { StreamOptions } from "../Download.js"
import { ChecksumMismatch, type StreamError } from "../DownloadError.js"
import type { Source } from "../Source.js"
import { headLength, sniff } from "../shared/ArchiveFormat.js"
import * as RangeReader from "../shared/RangeReader.js"
import { checksumOf } from "../shared/Verify.js"
import { advise } from "./advise.js"

const anyHasher = Effect.flatMap(
  Effect.serviceOption(Hasher),
  Option.match({
    onSome: Effect.succeed,
    onNone: () => Effect.promise(async () => (await import("./portableHasher.js")).hasher),
  }),
)

/** Whether a checksum may be that of what a file holds, which takes a disk to check. */
const mayBeOfContent = ({ content }: Checksum, head: Uint8Array): boolean =>
  content?.of.some((format) => format === sniff(head)) ?? false

const verified = <E, R>(bytes: Stream.Stream<Uint8Array, E, R>, source: Source<unknown>, checksum: Checksum) =>
  Effect.gen(function* () {
    const { algorithm, value: expected } = checksum
    const hash = (yield* anyHasher).start(algorithm)
    let head: Uint8Array = new Uint8Array()
    const absorb = (chunk: Uint8Array): Uint8Array => {
      hash.update(chunk)
      if (head.length < headLength) head = concat([head, chunk.subarray(0, headLength)])
      return chunk
    }
    const check = Effect.suspend(() => {
      const actual = hash.digest()
      if (actual === expected || mayBeOfContent(checksum, head)) return Effect.void
      return advise(source, new ChecksumMismatch({ source: source.id, partial: "", algorithm, expected, actual }))
    })
    return Stream.concat(Stream.map(bytes, absorb), Stream.execute(check))
  }).pipe(Stream.unwrap)

/** Each run of the Stream reads the file afresh. */
export const stream = <R>(options: StreamOptions<R>): Stream.Stream<Uint8Array, StreamError, R> =>
  Stream.suspend(() => {
    const { source, size } = options
    const checksum = checksumOf(options)
    const name = source.id.replace(/\?.*/s, "")
    const mayGuess = checksum !== undefined && checksum.content === undefined
    const bytes = RangeReader.make({ ...options, name, size, mayGuess }).read(0, Infinity)
    return checksum === undefined ? bytes : verified(bytes, source, checksum)
  })
