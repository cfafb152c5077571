/** Sources and sinks whose URI can be changed until they are opened. */
import type * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import { constVoid } from "effect/Function"
import * as Mailbox from "effect/Mailbox"
import * as Sink from "effect/Sink"
import * as Stream from "effect/Stream"
import * as SynchronizedRef from "effect/SynchronizedRef"
import * as Uri from "#uri/Uri"
import type { Handle, Operation, Range, SinkHandle, SourceHandle } from "../Media.js"
import { BadState, type MediaError } from "../MediaError.js"
import type { File } from "../MediaProvider.js"
import { type Direction, MediaRegistry } from "../MediaRegistry.js"
import { badReference, isFile, lookUp, type Target, targetOf, unsupported } from "../shared/Lookup.js"
import { type Locator, namesDirectory, shown, toUri } from "../shared/MediaAddress.js"
import { isCount, readRange } from "../shared/MediaBytes.js"

const makeHandle = Effect.fnUntraced(function* (locator: Locator, direction: Direction) {
  const registry = yield* MediaRegistry
  const pick = (locator: Locator) => Effect.provideService(targetOf(locator, direction), MediaRegistry, registry)
  const state = yield* SynchronizedRef.make({ ...(yield* pick(locator)), isOpen: false })
  const change = (next: (target: Target) => Effect.Effect<Target, MediaError>, isOpen: boolean) =>
    SynchronizedRef.updateAndGetEffect(state, (now) =>
      now.isOpen
        ? new BadState({ uri: shown(now.address), reason: "Opened" })
        : Effect.map(next(now), (target) => ({ ...target, isOpen })),
    )
  const handle: Handle = {
    uri: Effect.map(state, ({ address }) => toUri(address)),
    setUri: (locator) => Effect.asVoid(change(() => pick(locator), false)),
  }
  return { handle, open: change(Effect.succeed, true) }
})

/** The bytes of a range of a file. */
export const streamOf = (target: Target, { start = 0, end = Infinity }: Range): Stream.Stream<Uint8Array, MediaError> =>
  Effect.gen(function* () {
    const uri = shown(target.address)
    if (!isCount(start) || !(isCount(end) || end === Infinity))
      return yield* new BadState({ uri, reason: "BadPosition" })
    const found = yield* lookUp(target)
    return isFile(found) ? readRange(uri, found.item, start, end) : yield* badReference(target.address, "IsDirectory")
  }).pipe(Stream.unwrap)

export const source = (locator: Locator, range: Range): Operation<SourceHandle> =>
  Effect.gen(function* () {
    const { handle, open } = yield* makeHandle(locator, "source")
    // The Stream keeps the services that it was made with, a ZipReader among them.
    const services = yield* Effect.context<never>()
    const stream = Stream.unwrap(Effect.map(open, (target) => streamOf(target, range)))
    return { ...handle, stream: Stream.provideSomeContext(stream, services) }
  })

/** The provider writes in a fiber of its own, which is interrupted unless the input comes to its end. */
const sinkOf = Effect.fnUntraced(function* (target: Target, overwrite: boolean) {
  const { address, provider } = target
  if (provider.write === undefined) return yield* unsupported(target, "write")
  if (namesDirectory(address)) return yield* badReference(address, "IsDirectory")
  const input = yield* Mailbox.make<Chunk.Chunk<Uint8Array>>(1)
  let isRead = false
  const read: File["read"] = (start) =>
    Stream.suspend(() => {
      if (isRead || start > 0) return Stream.fail(unsupported(target, "seek"))
      isRead = true
      return Stream.flattenChunks(Mailbox.toStream(input))
    })
  const file: File = { _tag: "File", name: Uri.label(address.base), seekable: false, read }
  const writer = yield* provider
    .write(address.base, file, { overwrite, durable: false, onProgress: constVoid })
    .pipe(Effect.ensuring(input.shutdown), Effect.interruptible, Effect.forkScoped)
  const written = Effect.flatten(Fiber.await(writer))
  return Sink.forEachChunk((chunk: Chunk.Chunk<Uint8Array>) =>
    Effect.flatMap(input.offer(chunk), (isTaken) => (isTaken ? Effect.void : written)),
  ).pipe(Sink.mapEffect(() => Effect.map(Effect.zipRight(input.end, written), ({ size }) => size)))
})

export const sink = (locator: Locator, overwrite: boolean): Operation<SinkHandle> =>
  Effect.map(makeHandle(locator, "sink"), ({ handle, open }) => ({
    ...handle,
    sink: Sink.unwrapScoped(Effect.flatMap(open, (target) => sinkOf(target, overwrite))),
  }))
