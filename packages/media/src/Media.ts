/** Browses, reads and copies whatever a URI names, through the providers in the `MediaRegistry`. */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import type * as Sink from "effect/Sink"
import * as Stream from "effect/Stream"
import type { Uri } from "#uri/Uri"
import { runCopy } from "./internal/copy.js"
import { planCopy } from "./internal/copyPlan.js"
import { makeToEntry } from "./internal/entry.js"
import * as handles from "./internal/handles.js"
import * as monitoring from "./internal/monitor.js"
import * as moving from "./internal/move.js"
import { makeReader } from "./internal/reader.js"
import { removalsOf } from "./internal/remove.js"
import { BadUri, type MediaError } from "./MediaError.js"
import type { Kind } from "./MediaProvider.js"
import type { MediaRegistry } from "./MediaRegistry.js"
import { childrenOf, descendants, find, findAt, findFile, ifFound, isFile, targetOf } from "./shared/Lookup.js"
import { child, isAddressable, type Locator, parse, parseExact, toUri } from "./shared/MediaAddress.js"
import { neighbour } from "./shared/Navigation.js"

export type { Locator }

/** What sort of thing a URI names. */
export interface MediaType {
  readonly kind: Kind
  readonly mimeType: string
}

/** A file or directory. `name` and `label` are other people's text: escape them for a terminal or a page. */
export interface Entry extends MediaType {
  readonly uri: Uri
  readonly name: string
  /** A title to show, such as a game's. */
  readonly label: string
  /** In bytes, where it is known. */
  readonly size: number | undefined
  readonly cover: Uri | undefined
  /** The provider's own details, such as a song's `artist` and `album`. */
  readonly metadata?: Readonly<Record<string, unknown>> | undefined
}

/** Which entries count. */
export interface Filter {
  readonly kinds?: ReadonlyArray<Kind> | undefined
}

/** Whether an operation includes everything under a directory. Default: false. */
export interface Recursion {
  readonly recursive?: boolean | undefined
}

/** The bytes from `start` up to, but not including, `end`, or as many of them as there are. */
export interface Range {
  readonly start?: number | undefined
  readonly end?: number | undefined
}

/** An open file. All that it reads is of one version of the file, or it fails with `Changed`. */
export interface Reader {
  readonly size: number | undefined
  readonly position: Effect.Effect<number>
  /** Gives fewer than `length` bytes only at the end of the file. `Infinity` reads the rest, up to 4 GiB. */
  readonly read: (length: number) => Effect.Effect<Uint8Array, MediaError>
  /** Moves to a position, counted from the start. This fetches nothing. */
  readonly seek: (position: number) => Effect.Effect<void, MediaError>
  /** Closes it before its scope does. */
  readonly close: Effect.Effect<void>
}

/** A source or sink that is opened, once, by running it. */
export interface Handle {
  readonly uri: Effect.Effect<Uri>
  /** Fails with `BadState` once the handle has been opened. */
  readonly setUri: (uri: Locator) => Effect.Effect<void, MediaError>
}

/** A handle to read from. */
export interface SourceHandle extends Handle {
  readonly stream: Stream.Stream<Uint8Array, MediaError>
}

/** A handle to write to. */
export interface SinkHandle extends Handle {
  /** Gives the number of bytes. The file appears when the input has ended, and not at all if that fails. */
  readonly sink: Sink.Sink<number, Uint8Array, never, MediaError>
}

/** Options of `sink`. */
export interface SinkOptions {
  /** Replace a file that exists, once the new one is complete. Default: false. */
  readonly overwrite?: boolean | undefined
}

/** Options of `move`. */
export interface MoveOptions extends Recursion, SinkOptions {
  /** The destination is the directory that gets the copy, under the source's name. Default: it is the copy. */
  readonly into?: boolean | undefined
  /** With `overwrite`, a different local file is kept in the destination's `.romm/replaced/`. Default: false. */
  readonly keepReplaced?: boolean | undefined
  /** How many files are copied at once. Default: 4. */
  readonly concurrency?: number | undefined
  /** Takes the bytes copied so far, of all files together. */
  readonly onProgress?: ((copied: number, total: number | undefined) => void) | undefined
  /** Runs as each file ends. */
  readonly onFile?: ((result: Either.Either<Copied, MediaError>) => Effect.Effect<void>) | undefined
}

/** Options of `copy`. */
export interface CopyOptions extends MoveOptions {
  /** Leave a file that exists as it is, whatever it holds. It outranks `overwrite`. Default: false. */
  readonly skipExisting?: boolean | undefined
}

/** One file of a copy or a move. */
export interface Copied {
  readonly from: Uri
  readonly to: Uri
  readonly size: number
  readonly skipped: boolean
  /** Whether a checksum of all its bytes, or reading it back, has proved it right. */
  readonly verified: boolean
  /** Whether a name was changed to fit the destination. */
  readonly renamed: boolean
  /** Where `keepReplaced` has kept the file that was there. */
  readonly backup?: Uri | undefined
}

/** A change. A rename is a deletion and a creation, and only files are `Changed`. */
export interface Event {
  readonly _tag: "Created" | "Changed" | "Deleted"
  readonly uri: Uri
  readonly isDirectory: boolean
}

/** An operation on a URI. */
export type Operation<A> = Effect.Effect<A, MediaError, MediaRegistry>

/** The URI of something under a directory, from plain names. In a zip, they extend the member's path. */
export const join = (directory: Locator, ...names: ReadonlyArray<string>): Either.Either<Uri, BadUri> =>
  names.every(isAddressable)
    ? Either.map(parse(directory), (address) => toUri(names.reduce(child, address)))
    : Either.left(new BadUri({ problem: 'A name is not empty, "." or "..", and holds no slash' }))

/** The details of a file or directory. */
export const stat = (uri: Locator): Operation<Entry> =>
  Effect.zipWith(find(uri), makeToEntry, (found, toEntry) => toEntry(found))

/** Whether there is anything at a URI. */
export const exists = (uri: Locator): Operation<boolean> =>
  Effect.map(ifFound(find(uri)), (found) => found !== undefined)

/** The URI behind a virtual one: a link's target, a redirect's end, or a ROM file's address on its server. */
export const realUri = (uri: Locator): Operation<Uri> =>
  Effect.map(find(uri), ({ address, real }) => toUri({ base: real, members: address.members }))

/** The kind and the MIME type. */
export const mediaType = (uri: Locator): Operation<MediaType> =>
  Effect.map(stat(uri), ({ kind, mimeType }) => ({ kind, mimeType }))

/** Whether there is a directory at a URI. */
export const isDirectory = (uri: Locator): Operation<boolean> =>
  Effect.map(ifFound(find(uri)), (found) => found !== undefined && !isFile(found))

/** What a directory holds, in its provider's order. With `recursive`, each directory is followed by what is in it. */
export const children = (
  uri: Locator,
  { kinds, recursive }: Filter & Recursion = {},
): Stream.Stream<Entry, MediaError, MediaRegistry> =>
  Effect.zipWith(find(uri), makeToEntry, (found, toEntry) =>
    Stream.map(recursive ? descendants(found) : childrenOf(found), toEntry),
  ).pipe(
    Stream.unwrap,
    Stream.filter(({ kind }) => kinds?.includes(kind) ?? true),
  )

/** Whether it is a directory that holds anything of these kinds. It lists no further than the first. */
export const hasChildren = (uri: Locator, options?: Filter & Recursion): Operation<boolean> =>
  Effect.map(Stream.runHead(children(uri, options)), Option.isSome).pipe(
    Effect.catchIf(
      (error) => error._tag === "BadReference" && error.reason === "NotDirectory",
      () => Effect.succeed(false),
    ),
  )

/** The file after `current` under `root`, depth first and by name. After `root` itself comes the first. */
export const next = (root: Locator, current: Locator, filter: Filter = {}): Operation<Option.Option<Entry>> =>
  neighbour(root, current, filter, true)

/** The file before `current` under `root`. Before `root` itself comes the last. */
export const previous = (root: Locator, current: Locator, filter: Filter = {}): Operation<Option.Option<Entry>> =>
  neighbour(root, current, filter, false)

/** The bytes of a file, or of a range of it. */
export const read = (uri: Locator, range: Range = {}): Stream.Stream<Uint8Array, MediaError, MediaRegistry> =>
  Stream.unwrap(Effect.map(targetOf(uri, "source"), (target) => handles.streamOf(target, range)))

/** Opens a file for reading and seeking until the scope closes. */
export const open = (uri: Locator): Effect.Effect<Reader, MediaError, MediaRegistry | Scope.Scope> =>
  Effect.flatMap(findFile(uri), makeReader)

/** Picks a provider and makes a handle to read from. This does no I/O. */
export const source = (uri: Locator, range: Range = {}): Operation<SourceHandle> => handles.source(uri, range)

/** Picks a provider and makes a handle to write to. This does no I/O. */
export const sink = (uri: Locator, options: SinkOptions = {}): Operation<SinkHandle> =>
  handles.sink(uri, options.overwrite ?? false)

/**
 * Copies a file or a tree, merging into a directory that exists. Conflicts are found before anything is written.
 *
 * @example
 * import { Media } from "romm-effect/media"
 *
 * const program = Media.copy("https://example.com/disc.iso", "file:///games/disc.iso")
 */
export const copy = (from: Locator, to: Locator, options: CopyOptions = {}): Operation<ReadonlyArray<Copied>> =>
  Effect.gen(function* () {
    const target = yield* targetOf(to, "sink")
    const steps = yield* planCopy(yield* find(from), target, options)
    return yield* runCopy(steps, target, { ...options, durable: false })
  })

/** Copies, and deletes the source only once every file's copy is verified and no file has changed. */
export const move = (from: Locator, to: Locator, options: MoveOptions = {}): Operation<ReadonlyArray<Copied>> =>
  moving.move(from, to, options)

/** Deletes a file, a link (never its target), or a directory, which must be empty unless `recursive` is set. */
export const remove = (uri: Locator, { recursive = false }: Recursion = {}): Operation<void> =>
  parseExact(uri).pipe(
    Effect.flatMap(findAt),
    Effect.flatMap((found) => removalsOf(found, recursive)),
    Effect.flatMap((removals) => Effect.all(removals, { discard: true })),
  )

/** The changes to a file, or to all under a directory, for as long as the Stream runs. */
export const monitor = (uri: Locator): Stream.Stream<Event, MediaError, MediaRegistry> => monitoring.monitor(uri)

/** Whether its provider can monitor a URI. */
export const canMonitor = (uri: Locator): Operation<boolean> =>
  Effect.map(targetOf(uri, "source"), (target) => monitoring.methodOf(target) !== undefined)

/** Whether a monitor of this URI, or of a directory above it, has made its first listing and is still running. */
export const isMonitored = (uri: Locator): Operation<boolean> => monitoring.isMonitored(uri)
