/** Covers, screenshots and manuals: where they are, their bytes, and whether they have changed. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type { Rom } from "#client/generated/Roms"
import type { RommClient } from "#client/RommClient"
import { RommConfig } from "#client/RommConfig"
import type { RommError } from "#client/RommError"
import { addressOf, format } from "./internal/artwork/address.js"
import { fetchChanged, fetchFile } from "./internal/artwork/fetch.js"

/** What has artwork: a ROM, or a collection, which has only covers. */
export interface Owner
  extends Partial<
    Pick<Rom, "path_cover_large" | "path_cover_small" | "url_cover" | "path_manual" | "merged_screenshots">
  > {}

/**
 * Which piece of artwork. Screenshots count from 0. `"providerCover"` is the original at the metadata provider, on
 * another site, which is sent no credentials.
 */
export type Kind = "cover" | "smallCover" | "providerCover" | "manual" | { readonly screenshot: number }

/** An image or a manual. */
export interface File {
  readonly bytes: Uint8Array
  /** Such as `image/jpeg`. It is read from the bytes, since RomM stores a JPEG cover as `big.png`. */
  readonly mediaType: string
  /** The usual one for `mediaType`, without a dot. */
  readonly extension: string
  /** Opaque text to store with the file, for {@link getIfChanged}. */
  readonly version: string
}

/** How the server's artwork compares with a stored copy. Store the `version` of `Unchanged` too: it may be new. */
export type Change =
  | { readonly _tag: "Changed"; readonly file: File }
  | { readonly _tag: "Unchanged"; readonly version: string }
  | { readonly _tag: "Missing" }

/**
 * The absolute, encoded address, as for an `<img>`. None if the owner lists no such artwork. It does no I/O.
 *
 * @example
 * import { Effect, Option } from "effect"
 * import { Artwork, type Roms } from "romm-effect"
 *
 * const thumbnail = (rom: Roms.Rom) =>
 *   Effect.map(Artwork.url(rom, "smallCover"), Option.getOrElse(() => "/no-cover.png"))
 */
export const url = (owner: Owner, kind: Kind = "cover"): Effect.Effect<Option.Option<string>, never, RommConfig> =>
  Effect.map(RommConfig, ({ baseUrl }) => Option.map(addressOf(owner, kind), (address) => format(address, baseUrl)))

/**
 * Fetches the artwork. None if the owner lists none, or if its file is gone. A web page in its place is a
 * `WebPageError`, and anything else that is not an image or a manual is a `DecodeError`.
 *
 * @example
 * import { FileSystem } from "@effect/platform"
 * import { Effect, Option } from "effect"
 * import { Artwork, type Roms } from "romm-effect"
 *
 * const saveCover = (rom: Roms.Rom) =>
 *   Effect.gen(function* () {
 *     const fs = yield* FileSystem.FileSystem
 *     const cover = yield* Artwork.get(rom, "cover")
 *     if (Option.isSome(cover)) yield* fs.writeFile(`${rom.id}.${cover.value.extension}`, cover.value.bytes)
 *   })
 */
export const get = (owner: Owner, kind: Kind = "cover"): Effect.Effect<Option.Option<File>, RommError, RommClient> =>
  Option.match(addressOf(owner, kind), { onNone: () => Effect.succeedNone, onSome: fetchFile })

/**
 * Fetches the artwork unless it is still at `version`. A cover needs no request while its owner is unchanged;
 * otherwise the server is asked, and sends bytes only if the file is another. Without a `version`, it is fetched.
 *
 * @example
 * import { Effect } from "effect"
 * import { Artwork, type Roms } from "romm-effect"
 *
 * const covers = new Map<number, Artwork.File>()
 *
 * const refresh = (rom: Roms.Rom) =>
 *   Effect.gen(function* () {
 *     const held = covers.get(rom.id)
 *     const change = yield* Artwork.getIfChanged(rom, "cover", held?.version)
 *     if (change._tag === "Changed") covers.set(rom.id, change.file)
 *     else if (change._tag === "Missing") covers.delete(rom.id)
 *     else if (held) covers.set(rom.id, { ...held, version: change.version })
 *   })
 */
export const getIfChanged = (
  owner: Owner,
  kind: Kind,
  version: string | undefined,
): Effect.Effect<Change, RommError, RommClient> =>
  Option.match(addressOf(owner, kind), {
    onNone: () => Effect.succeed({ _tag: "Missing" }),
    onSome: (address) => fetchChanged(address, version),
  })
