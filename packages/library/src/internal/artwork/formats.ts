/** Tells images, manuals and web pages apart by their first bytes. Pure. */
import type { File } from "../../Artwork.js"

export type Format = Pick<File, "mediaType" | "extension">

// SVG is left out: it can hold scripts, and RomM cannot store one as a cover.
const images: ReadonlyArray<readonly [signature: RegExp, format: Format]> = [
  [/^\x89PNG\r\n/, { mediaType: "image/png", extension: "png" }],
  [/^\xff\xd8\xff/, { mediaType: "image/jpeg", extension: "jpg" }],
  [/^GIF8[79]a/, { mediaType: "image/gif", extension: "gif" }],
  [/^RIFF.{4}WEBP/s, { mediaType: "image/webp", extension: "webp" }],
  [/^.{4}ftypavi[fs]/s, { mediaType: "image/avif", extension: "avif" }],
  [/^BM.{4}\0{4}/s, { mediaType: "image/bmp", extension: "bmp" }],
  [/^(II\*\0|MM\0\*)/, { mediaType: "image/tiff", extension: "tiff" }],
]

// PDF readers accept the signature anywhere in the first 1,024 bytes.
const headOf = (bytes: Uint8Array): string => String.fromCharCode(...bytes.subarray(0, 1024))

export const imageFormat = (bytes: Uint8Array): Format | undefined => {
  const head = headOf(bytes)
  return images.find(([signature]) => signature.test(head))?.[1]
}

/** Whether a response is a web page, whatever it calls itself. */
export const isWebPage = (bytes: Uint8Array, contentType = ""): boolean =>
  /html/i.test(contentType) || /^(\xef\xbb\xbf)?\s*<(!doctype\s+)?html/i.test(headOf(bytes))

/** The format of a manual. Markdown has no signature, so it goes by its name. */
export const manualFormat = (bytes: Uint8Array, location: string, contentType?: string): Format | undefined => {
  if (isWebPage(bytes, contentType)) return undefined
  if (/\.md$/i.test(location)) return { mediaType: "text/markdown", extension: "md" }
  return headOf(bytes).includes("%PDF-") ? { mediaType: "application/pdf", extension: "pdf" } : undefined
}
