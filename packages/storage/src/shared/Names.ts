/** Turning the names that a server gives into names that a disk can hold. */
import { truncateUtf8, utf8 } from "./Bytes.js"
import { fingerprint48 } from "./Fingerprint.js"

/** What a folder's file system can hold. */
export interface NameRules {
  /** Refuses `\ : * ? " < > |`, control characters, device names, and a trailing dot or space. */
  readonly windows: boolean
  /** Takes names that differ only in case or Unicode normalization for one name. */
  readonly foldsCase: boolean
  /** Lists some names in another case than they were given, as FAT does under some mount options. */
  readonly changesCase?: boolean | undefined
  /** The longest name, in UTF-8 bytes. */
  readonly maxBytes: number
}

/** The rules of ext4, XFS, Btrfs and ZFS. */
export const posix: NameRules = { windows: false, foldsCase: false, maxBytes: 255 }

/** Rules whose names also fit NTFS, exFAT and APFS. */
export const portable: NameRules = { windows: true, foldsCase: true, maxBytes: 255 }

/** Whether a name from a server is malformed text, or anything but one step down from its folder on some system. */
export const isUnsafe = (name: string): boolean =>
  name === "" || name === "." || /[/\0\p{Surrogate}]|^\\|^[a-z]:\\|(^|\\)\.\.(\\|$)/iu.test(name)

/** The form that names share when a case-insensitive disk takes them for one. */
export const fold = (name: string): string => name.normalize("NFD").toLowerCase().toUpperCase().normalize("NFD")

// biome-ignore lint/suspicious/noControlCharactersInRegex: Windows refuses exactly these
const refusedOnWindows = /[\\:*?"<>|\0-\x1f]|[. ]$/g
const device = /^(con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[0-9¹²³])(?= *(\.|$))/i
const extension = /(?<=.)(\.tar)?\.[a-z0-9]{1,8}$/is
const tag = /~[0-9a-f]{12}((\.tar)?\.[a-z0-9]{1,8})?$/i

const replaceRefused = (name: string, rules: NameRules): string =>
  rules.windows ? name.replace(refusedOnWindows, "_").replace(device, "$1_") : name

/**
 * A tagged name: what the disk can hold of it, `~`, a fingerprint of the whole name, and its extension.
 * `salt` tells apart two things of the very same name.
 */
export const tagged = (name: string, rules: NameRules, salt = ""): string => {
  const held = replaceRefused(name, rules)
  const ending = extension.exec(held)?.[0] ?? ""
  const suffix = `~${fingerprint48(salt + name)}${ending}`
  return truncateUtf8(held.slice(0, held.length - ending.length), rules.maxBytes - suffix.length) + suffix
}

/** The name itself if the disk can hold it, or else its tagged form. Different names give different results. */
export const localName = (name: string, rules: NameRules): string => {
  const bytes = utf8(name).length
  // A file that was once mapped may find its way to the server, beside its original. Where the only reason to map is
  // length, tagged names are within one character of the limit.
  const looksTagged = tag.test(name) && (rules.windows || rules.foldsCase || bytes > rules.maxBytes - 4)
  const fits = bytes <= rules.maxBytes && replaceRefused(name, rules) === name
  return fits && !looksTagged ? name : tagged(name, rules)
}
