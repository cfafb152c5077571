/** What RomM reads out of a file name. */

/** A file name taken apart, under the names that RomM gives the parts. */
export interface NameParts {
  readonly noTags: string
  readonly noExtension: string
  readonly extension: string
}

/** What the bracketed tags of a name say. */
export interface Tags {
  readonly regions: ReadonlyArray<string>
  readonly languages: ReadonlyArray<string>
  readonly tags: ReadonlyArray<string>
  readonly revision: string
}

/** Splits a name. An extension can have several parts, as in `sfc.gz`. */
export const nameParts = (name: string): NameParts => {
  const [suffix = "", extension = ""] = /\.((?:[a-z]+\.)*\w+)$/.exec(name) ?? []
  const noExtension = name.slice(0, name.length - suffix.length).trim()
  return { noTags: noExtension.replace(/(?:\s*(?:\([^)]*\)|\[[^\]]*\]))+$/, "").trim(), noExtension, extension }
}

type FileNameField = `file_${"name" | "name_no_tags" | "name_no_ext" | "extension" | "path"}` | "full_path"

/** The name fields that firmware, saves and states share. */
export const fileNameView = (folder: string, name: string): Record<FileNameField, string> => {
  const { noTags, noExtension, extension } = nameParts(name)
  return {
    file_name: name,
    file_name_no_tags: noTags,
    file_name_no_ext: noExtension,
    file_extension: extension,
    file_path: folder,
    full_path: `${folder}/${name}`,
  }
}

const byCodeOrName = (names: Record<string, string>): ReadonlyMap<string, string> =>
  new Map(Object.entries(names).flatMap(([code, name]) => [[code, name] as const, [name, name] as const]))

const regionNames = byCodeOrName({
  A: "Australia",
  AS: "Asia",
  B: "Brazil",
  C: "Canada",
  CH: "China",
  E: "Europe",
  F: "France",
  G: "Germany",
  I: "Italy",
  J: "Japan",
  K: "Korea",
  S: "Spain",
  U: "USA",
  W: "World",
})

const languageNames = byCodeOrName({
  De: "German",
  En: "English",
  Es: "Spanish",
  Fr: "French",
  It: "Italian",
  Ja: "Japanese",
  Ko: "Korean",
  Nl: "Dutch",
  Pt: "Portuguese",
  Zh: "Chinese",
})

/** Sorts the tags of a name. It knows the commonest of RomM's regions and languages; the rest are plain tags. */
export const parseTags = (name: string): Tags => {
  const all = [...name.matchAll(/[([]([^)\]]+)[)\]]/g)].flatMap(([, list = ""]) =>
    list.split(",").map((tag) => tag.trim()),
  )
  const isRevision = (tag: string) => /^rev[\s-]/i.test(tag)
  const isVersion = (tag: string) => /^(version|ver|v)[\s._\d-]/i.test(tag)
  return {
    regions: all.flatMap((tag) => regionNames.get(tag) ?? []),
    languages: all.flatMap((tag) => languageNames.get(tag) ?? []),
    tags: all.filter((tag) => !(regionNames.has(tag) || languageNames.has(tag) || isRevision(tag) || isVersion(tag))),
    revision: all.findLast(isRevision)?.slice("rev ".length) ?? "",
  }
}

/** What titles are ordered by: no article, and numbers by value. */
export const sortKey = (title: string): string =>
  title
    .toLowerCase()
    .replace(/^(the|an?)\s+/, "")
    .replace(/\d+/g, (digits) => digits.padStart(12, "0"))

/** The name that an uploaded save is stored under. */
export const sanitize = (name: string): string =>
  name
    .replace(/^.*\//s, "")
    .replace(/[\\:|]/g, "-")
    .replace(/[*?"<>+]/g, "")
    .trim()
