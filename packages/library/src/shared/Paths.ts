/** Paths written with `/`, as a sync and its record hold them on every system. */

/** A path's last part. */
export const nameOf = (file: string): string => file.slice(file.lastIndexOf("/") + 1)

/** All but its last part. */
export const folderOf = (file: string): string => file.slice(0, Math.max(file.lastIndexOf("/"), 0))

/** Without the dot, in lower case. */
export const extensionOf = (name: string): string => /\.([^./]+)$/.exec(name)?.[1]?.toLowerCase() ?? ""

/** A name or path without its last extension. */
export const stemOf = (name: string): string => name.replace(/\.[^./]+$/, "")

/** One path from these, of which some may be empty. */
export const joined = (...parts: ReadonlyArray<string>): string => parts.filter((part) => part !== "").join("/")
