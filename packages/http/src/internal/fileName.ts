/** Reads a file name from `Content-Disposition`, and makes it safe to store. */
import { parse } from "content-disposition"
import { truncateUtf8, utf8 } from "#storage/shared/Bytes"

/** The file name in a `Content-Disposition` value (RFC 6266), exactly as the server gave it. */
export const offeredName = (header: string): string | undefined => parse(header).parameters.filename

const maxBytes = 255

const shortened = (name: string): string => {
  const extension = /\.[^.]{1,16}$/u.exec(name)?.[0] ?? ""
  return truncateUtf8(name, maxBytes - utf8(extension).length) + extension
}

/** The last segment of a name, not hidden, not a device, and without what Windows refuses or a terminal acts on. */
export const safeName = (offered: string): string | undefined => {
  const name = offered
    .slice(Math.max(offered.lastIndexOf("/"), offered.lastIndexOf("\\")) + 1)
    .replace(/[<>:"|?*\p{Control}\p{Bidi_Control}]/gu, "_")
    .replace(/^[.\s]+/, "")
    .replace(/^(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]) *(\.|$)/i, "_$&")
  return (utf8(name).length > maxBytes ? shortened(name) : name).replace(/[. ]+$/, "") || undefined
}
