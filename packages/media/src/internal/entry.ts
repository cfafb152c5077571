/** Turns a provider's item into a `Media.Entry`, with its kind and MIME type. */
import * as Effect from "effect/Effect"
import { label } from "#uri/Uri"
import type { Entry, MediaType } from "../Media.js"
import type { Item, Kind } from "../MediaProvider.js"
import type { Found } from "../shared/Lookup.js"
import { toUri } from "../shared/MediaAddress.js"

/** Few of these have a registered MIME type, and some share their extension with one that has. */
const romExtensions = new Set(
  `32x 3ds a26 a52 a78 bin cci cdi chd cia col cso cue d64 fds gb gba gbc gcm gdi gen gg iso j64 lnx n64 nds nes ngc ngp
  nsp pbp pce rom rvz sfc sg smc smd sms v64 vb wad wbfs ws wsc xci z64`.split(/\s+/),
)

const kindOf = (mimeType: string): Kind => {
  const [type, subtype = ""] = mimeType.split("/")
  if (type === "image" || type === "audio" || type === "video") return type
  if (type === "text" || /^(pdf|json|xml|epub\+zip)$/.test(subtype)) return "document"
  return /^(x-|vnd\.)?(zip|gzip|tar|7z|rar|bzip2?|xz)(-compressed)?$/.test(subtype) ? "archive" : "other"
}

const binary = "application/octet-stream"

const typeOf = (item: Item, typeByName: (name: string) => string | null): MediaType => {
  if (item._tag === "Directory") return { kind: "directory", mimeType: "inode/directory" }
  const extension = /.\.([^.]+)$/s.exec(item.name)?.[1]?.toLowerCase() ?? ""
  const stated = item.mimeType === binary ? undefined : item.mimeType
  const isRom = romExtensions.has(extension)
  const mimeType = stated ?? (isRom && extension !== "iso" ? null : typeByName(extension)) ?? binary
  return { kind: item.kind ?? (isRom ? "rom" : kindOf(mimeType)), mimeType }
}

/** Gives the function that makes an `Entry`. It is an Effect because the MIME table is loaded on first use. */
export const makeToEntry: Effect.Effect<(found: Found) => Entry> = Effect.map(
  Effect.promise(() => import("mime")),
  ({ default: mime }) =>
    ({ address, item }) => ({
      uri: toUri(address),
      name: item.name,
      label: item.label ?? (item.name || label(address.base)),
      ...typeOf(item, (name) => mime.getType(name)),
      size: item.size,
      cover: item.cover,
      ...(item.metadata && { metadata: item.metadata }),
    }),
)
