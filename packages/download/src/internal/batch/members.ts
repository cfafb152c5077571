/** The members of a zip that were asked for, each once it has arrived whole. */
import * as Chunk from "effect/Chunk"
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { sizeOf } from "#storage/shared/Bytes"
import { largestMember } from "../../shared/Batching.js"
import { countReceived } from "../metrics.js"
import * as ZipParser from "./zipParser.js"

/** A member with all its bytes, which ended where its header said. */
export interface Arrived<A> {
  readonly file: A
  readonly chunks: ReadonlyArray<Uint8Array>
  /** The CRC-32 that its sender states. */
  readonly crc32: string
}

/** The zip stopped before its end, or its bytes are not where its headers said. */
export class BrokenZip extends Data.TaggedError("BrokenZip") {}

/** Who is waiting for members. */
export interface Receiver<A> {
  /** The file that a member is, if it is wanted. A name never chooses a path. */
  readonly onHeader: (header: ZipParser.Header) => A | undefined
  readonly onData: (file: A, received: number) => void
  /** The bytes of all that is wanted. */
  readonly size: number
}

/** Emits, for each chunk of the zip, the wanted members that it completes. Other members are passed over. */
export const members = <A, E, R>(
  zip: Stream.Stream<Uint8Array, E, R>,
  { onData, onHeader, size }: Receiver<A>,
): Stream.Stream<Arrived<A>, E | BrokenZip, R> =>
  Stream.suspend(() => {
    let parser = ZipParser.start
    let current: { readonly file: A; readonly chunks: Array<Uint8Array>; received: number } | undefined
    // A listing that is out of date may bring gigabytes that nobody asked for.
    let mayPassOver = size + 2 * largestMember
    let ending: "End" | "Broken" | undefined

    const take = (finding: ZipParser.Finding): ReadonlyArray<Arrived<A>> => {
      if (ending !== undefined) return []
      if (finding._tag === "Header") {
        const file = onHeader(finding)
        current = file === undefined ? undefined : { file, chunks: [], received: 0 }
        if (file === undefined) mayPassOver -= finding.size + finding.name.length + 1
        if (mayPassOver < 0) ending = "Broken"
      } else if (finding._tag === "Data" && current !== undefined) {
        for (const chunk of finding.chunks) current.chunks.push(chunk)
        current.received += sizeOf(finding.chunks)
        onData(current.file, current.received)
      } else if (finding._tag === "MemberEnd" && current !== undefined) {
        return [{ file: current.file, chunks: current.chunks, crc32: finding.crc32 }]
      } else if (finding._tag === "End" || finding._tag === "Broken") ending = finding._tag
      return []
    }

    return Stream.chunks(zip).pipe(
      Stream.map((bytes) => {
        countReceived(sizeOf(bytes))
        const [next, found] = ZipParser.push(parser, Chunk.toReadonlyArray(bytes))
        parser = next
        return Chunk.unsafeFromArray(found.flatMap(take))
      }),
      Stream.takeUntil(() => ending !== undefined),
      Stream.flattenChunks,
      Stream.concat(Stream.execute(Effect.suspend(() => (ending === "End" ? Effect.void : new BrokenZip())))),
    )
  })
