/** A file on the server as a download: its source, its stored form, and how it is found again after a rescan. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import * as Firmware from "#client/generated/Firmware"
import * as Roms from "#client/generated/Roms"
import type { Service as Client } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import * as RomSearch from "#client/shared/RomSearch"
import * as UnusableRom from "#client/shared/UnusableRom"
import type { Checksum } from "#download/Checksum"
import type { DownloadError } from "#download/DownloadError"
import type { Renewal, Request, Resolver } from "#download/DownloadManager"
import type { Recipe } from "#download/DownloadStore"
import type { Source } from "#download/Source"
import * as Batching from "#download/shared/Batching"
import * as Endpoint from "#http/Endpoint"
import { makeMemberOf, type RomShape } from "../internal/batchRequests.js"
import { remedyFor } from "../internal/downloadRemedies.js"
import { checkingMembers } from "../internal/zipMembers.js"
import { MissingOnServer } from "../LibraryError.js"
import { nameOf } from "./Paths.js"
import { checksumOf, firmwareChecksum } from "./RomChecksum.js"

export { type RomShape, shapeOf } from "../internal/batchRequests.js"

const platform = Schema.optional(Schema.String)

const Remote = Schema.Union(
  Schema.Struct({
    kind: Schema.Literal("file"),
    platform,
    path: Schema.String,
    id: Schema.Int,
    rom: Schema.Int,
    of: Schema.optional(
      Schema.Union(Schema.Literal("one-file"), Schema.Struct({ path: Schema.String, size: Schema.Number })),
    ),
  }),
  Schema.Struct({ kind: Schema.Literal("firmware"), path: Schema.String, id: Schema.Int }),
  Schema.Struct({
    kind: Schema.Literal("zip"),
    platform,
    path: Schema.String,
    rom: Schema.Int,
    only: Schema.optional(Schema.Array(Schema.String)),
  }),
)

/**
 * Something to fetch from the server, as it is stored. `path` is its `full_path`, which outlasts a rescan where ids
 * may not. A file with `of` can come in a batch. A zip has `only` if it holds just some of the ROM's files.
 * `platform` is the `fs_slug` that advice names.
 */
export type Remote = typeof Remote.Type

const decodeRemote = Schema.decodeUnknownOption(Remote)

/** The ROM of a job's recipe, if the recipe is a remote's. */
export const romIdIn = (recipe: Recipe | undefined): Option.Option<number> =>
  recipe?.resolver.startsWith("romm ")
    ? Option.flatMapNullable(decodeRemote(recipe.data), (remote) => (remote.kind === "firmware" ? null : remote.rom))
    : Option.none()

/** What the server says of something to fetch. It makes a zip on request, and so has neither size nor hash for one. */
export interface Listing {
  readonly remote: Remote
  readonly size?: number | undefined
  readonly checksum?: Checksum | undefined
}

/** The listing of a ROM's file. With the ROM's shape, the file can come in a batch. */
export const fileListing = (file: Roms.RomFile, of?: RomShape, platform?: string): Listing => ({
  remote: { kind: "file", path: file.full_path, id: file.id, rom: file.rom_id, of, platform },
  size: file.file_size_bytes,
  checksum: checksumOf(file),
})

export const firmwareListing = (firmware: Firmware.Firmware): Listing => ({
  remote: { kind: "firmware", path: firmware.full_path, id: firmware.id },
  size: firmware.file_size_bytes,
  checksum: firmwareChecksum(firmware),
})

const idOf = (remote: Remote): number => (remote.kind === "zip" ? remote.rom : remote.id)

const isSame = (a: Listing, b: Listing): boolean =>
  idOf(a.remote) === idOf(b.remote) && a.size === b.size && a.checksum?.value === b.checksum?.value

/** From RomM 5.3 a ROM keeps its id when it is moved or renamed. Only a hash proves that a file is the one that left. */
const hasMoved = (before: Listing, now: Listing): boolean =>
  before.remote.kind === "file" &&
  now.remote.kind === "file" &&
  before.remote.rom === now.remote.rom &&
  before.size === now.size &&
  before.checksum !== undefined &&
  before.checksum.value === now.checksum?.value

/** How one server's files are fetched, stored and found again. */
export interface Remotes {
  readonly request: (listing: Listing) => Renewal & Pick<Request, "renew">
  readonly resolver: Resolver
}

/** Whether the listing, rather than the transfer, may be at fault. */
const suggestsRescan = (error: DownloadError): boolean =>
  (error._tag === "TransferFailed" && Predicate.isTagged(error.cause, "NotFound")) ||
  error._tag === "SizeMismatch" ||
  error._tag === "ChecksumMismatch" ||
  (error._tag === "Refused" && error.status === 404)

export const makeRemotes = (romm: Client, baseUrl: string): Remotes => {
  const name = `romm ${baseUrl}`
  const memberOf = makeMemberOf(romm, baseUrl)

  // The server drops ids that it does not know and zips the rest, so they are looked up for each request.
  const currentIds = (rom: number, paths: ReadonlyArray<string>) =>
    Effect.flatMap(romm.call(Roms.get({ id: rom })), ({ files }) =>
      Effect.forEach(paths, (path) => {
        const file = files.find((file) => file.full_path === path)
        return file === undefined ? new MissingOnServer({ file: path }) : Effect.succeed(file.id)
      }),
    )

  const open = (remote: Remote, headers: Readonly<Record<string, string>>): ReturnType<Source["open"]> => {
    const file_name = nameOf(remote.path)
    switch (remote.kind) {
      case "file":
        return romm.open(Endpoint.setHeaders(Roms.fileContent({ id: remote.id, file_name }), headers))
      case "firmware":
        return romm.open(Endpoint.setHeaders(Firmware.content({ id: remote.id, file_name }), headers))
      case "zip":
        return Effect.gen(function* () {
          const file_ids = remote.only === undefined ? undefined : yield* currentIds(remote.rom, remote.only)
          // Without a Range the zip is built live, differs each time and has no ETag. With one, RomM 5.1 and later
          // serve a stored zip whose ETag proves it the same when resuming.
          const ranged = { range: "bytes=0-", ...headers }
          return yield* romm.open(Endpoint.setHeaders(Roms.content({ id: remote.rom, file_name, file_ids }), ranged))
        })
    }
  }

  const toRenewal = ({ checksum, remote, size }: Listing): Renewal => {
    const request: Source["open"] = (headers) => open(remote, headers)
    const part = remote.kind === "zip" ? ` as a zip${remote.only ? ` of ${remote.only.join(", ")}` : ""}` : ""
    const source: Source = {
      id: `${remote.path}${part} from ${baseUrl}`,
      open: remote.kind === "zip" ? checkingMembers(romm, remote, request) : request,
      remedyFor: (error) => remedyFor(remote, error),
    }
    return {
      source: remote.kind === "file" && remote.of ? Batching.allow(source, memberOf(remote, remote.of)) : source,
      recipe: { resolver: name, data: remote },
      size,
      checksum,
    }
  }

  /**
   * A rescan may give the ROM a new id too, and a new database may give its id to another game. Then its name, which is
   * the path's third part or a later one, finds it. The search runs only if the Stream is read on.
   */
  const romsAt = (id: number, path: string): Stream.Stream<Roms.Rom, RommError> =>
    Stream.concat(
      Stream.catchTag(romm.call(Roms.get({ id })), "NotFound", () => Stream.empty),
      RomSearch.candidates(romm, [nameOf(path), ...path.split("/").slice(2, -1).reverse()]),
    ).pipe(Stream.filter((rom) => UnusableRom.check(rom) === undefined))

  const listedNow = (remote: Remote): Stream.Stream<Listing, RommError> => {
    switch (remote.kind) {
      case "file":
        return romsAt(remote.rom, remote.path).pipe(
          Stream.mapConcat((rom) => rom.files.map((file) => fileListing(file, undefined, rom.platform_fs_slug))),
        )
      case "firmware":
        return Stream.mapConcat(romm.call(Firmware.list()), (all) => all.map(firmwareListing))
      case "zip":
        return romsAt(remote.rom, remote.path).pipe(
          Stream.map(({ fs_name, fs_path, id }) => ({ remote: { ...remote, path: `${fs_path}/${fs_name}`, rom: id } })),
        )
    }
  }

  const findAgain = (listing: Listing): Effect.Effect<Option.Option<Listing>, RommError> =>
    listedNow(listing.remote).pipe(
      Stream.filter((now) => now.remote.path === listing.remote.path || hasMoved(listing, now)),
      Stream.takeUntil((now) => now.remote.path === listing.remote.path),
      Stream.runLast,
    )

  const renew = (listing: Listing, error: DownloadError): Effect.Effect<Option.Option<Renewal>> =>
    (suggestsRescan(error) ? findAgain(listing) : Effect.succeedNone).pipe(
      Effect.map(Option.filter((now) => !isSame(now, listing))),
      Effect.map(Option.map(toRenewal)),
      // If the look-up fails, the download's own error is the one to report.
      Effect.orElseSucceed(Option.none),
    )

  const request: Remotes["request"] = (listing) => {
    const { checksum, recipe, size, source } = toRenewal(listing)
    return { source, recipe, size, checksum, renew: (error) => renew(listing, error) }
  }

  /** A stored id may be another game's by now. Where no hash would show that, the file is looked up before it is opened. */
  const confirming = (listing: Listing): ReturnType<Remotes["request"]> => {
    const { remote } = listing
    // Only the zip of one-file ROMs names each member by its whole path.
    const made = request(
      remote.kind === "file" && remote.of !== "one-file"
        ? { ...listing, remote: { ...remote, of: undefined } }
        : listing,
    )
    let confirmed: Source | undefined
    const confirm = Effect.flatMap(findAgain(listing), (now) => {
      if (Option.isNone(now)) return new MissingOnServer({ file: remote.path })
      confirmed = toRenewal(now.value).source
      return Effect.succeed(confirmed)
    })
    const open: Source["open"] = (headers) =>
      confirmed?.open(headers) ?? Effect.flatMap(confirm, (source) => source.open(headers))
    // The source keeps its identity, by which the manager knows its batch.
    Object.assign(made.source, { open })
    return made
  }

  return {
    request,
    resolver: {
      name,
      resolve: ({ checksum, recipe, size, verify = true }) =>
        Option.map(decodeRemote(recipe.data), (remote) =>
          (checksum && verify ? request : confirming)({ remote, size, checksum }),
        ),
    },
  }
}
