/** Files with ranges, as RomM's two servers send them: nginx for ROMs, Starlette for firmware and saves. */
import { createHash } from "node:crypto"
import { createReadStream } from "node:fs"
import { stat } from "node:fs/promises"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { type Headers, type Incoming, page, type Reply, streamOf, text, withHeaders } from "./message.js"

/** Bytes that can be read in part. `end` is inclusive. */
export interface Content {
  readonly size: number
  readonly modified: number
  readonly read: (start: number, end: number) => Reply["body"]
}

/** A file as it is on disk now, which need not be what the last scan saw. */
export const onDisk = (path: string): Effect.Effect<Content | undefined> =>
  Effect.promise(() => stat(path).catch(() => undefined)).pipe(
    Effect.map((stats) =>
      stats?.isFile()
        ? {
            size: stats.size,
            modified: stats.mtimeMs,
            read: (start, end) => streamOf(() => createReadStream(path, { start, end, highWaterMark: 256 * 1024 })),
          }
        : undefined,
    ),
  )

export const inMemory = (bytes: Uint8Array, modified: number): Content => ({
  size: bytes.length,
  modified,
  read: (start, end) => Stream.make(bytes.subarray(start, end + 1)),
})

/** Percent-encodes as Python's `quote` does. */
export const quote = (name: string): string =>
  encodeURIComponent(name).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`)

/** RomM's `Content-Disposition`, which percent-encodes the plain `filename` too. */
export const attachment = (name: string): Headers => ({
  "content-disposition": `attachment; filename*=UTF-8''${quote(name)}; filename="${quote(name)}"`,
})

/** The part of a file that `Range` asks for. A request for several parts gets the whole. */
const rangeOf = (header: string | undefined, size: number): readonly [number, number] | "whole" | "unsatisfiable" => {
  if (!header?.startsWith("bytes=") || header.includes(",") || size === 0) return "whole"
  const [, from, to] = /^bytes=\s*(\d*)-(\d*)\s*$/.exec(header) ?? []
  if (!from && !to) return "unsatisfiable"
  const start = from ? Number(from) : Math.max(0, size - Number(to))
  const end = from && to ? Math.min(Number(to), size - 1) : size - 1
  return start <= end ? [start, end] : "unsatisfiable"
}

const serve = (
  request: Incoming,
  content: Content,
  style: { readonly etag: string; readonly headers: Headers; readonly unsatisfiable: Reply },
): Reply => {
  const { size } = content
  const modified = new Date(content.modified).toUTCString()
  const unchanged = [undefined, style.etag, modified].includes(request.headers["if-range"])
  const range = unchanged ? rangeOf(request.headers.range, size) : "whole"
  if (range === "unsatisfiable") return withHeaders(style.unsatisfiable, { "content-range": `bytes */${size}` })
  const [start, end] = range === "whole" ? [0, size - 1] : range
  return {
    status: range === "whole" ? 200 : 206,
    headers: {
      "content-type": "application/octet-stream",
      "content-length": `${end - start + 1}`,
      "last-modified": modified,
      etag: style.etag,
      ...style.headers,
      ...(range === "whole" ? { "accept-ranges": "bytes" } : { "content-range": `bytes ${start}-${end}/${size}` }),
    },
    body: size === 0 ? Stream.empty : content.read(start, end),
  }
}

/** A file from nginx. Its `ETag` holds only the size and the second of the last change. */
export const nginxFile = (request: Incoming, path: string, name: string): Effect.Effect<Reply> =>
  Effect.map(onDisk(path), (content) => ({
    ...(content === undefined
      ? page(404, "404 Not Found")
      : serve(request, content, {
          etag: `"${Math.floor(content.modified / 1000).toString(16)}-${content.size.toString(16)}"`,
          headers: attachment(name),
          unsatisfiable: withHeaders(page(416, "416 Requested Range Not Satisfiable"), attachment(name)),
        })),
    fromNginx: true,
  }))

/** A file from the backend itself. */
export const backendFile = (request: Incoming, content: Content, name: string): Reply =>
  serve(request, content, {
    etag: `"${createHash("md5").update(`${content.modified}-${content.size}`).digest("hex")}"`,
    headers: {
      "accept-ranges": "bytes",
      "content-disposition": `attachment; ${quote(name) === name ? `filename="${name}"` : `filename*=utf-8''${quote(name)}`}`,
    },
    unsatisfiable: text(416, ""),
  })
