/** Which files are the discs of one game, and how an `.m3u` playlist names them. */
import { extensionOf, stemOf } from "./Paths.js"
import { knownRegions } from "./Regions.js"

/** The extensions of sheets, which describe a disc whose tracks are other files. */
export const sheets: ReadonlyArray<string> = ["cue", "gdi", "ccd"]

/** The extensions of discs. Where one disc comes in several forms, the earliest of these stands for it. */
const forms = [...sheets, "chd", "iso", "rvz"]

/** Whether a file has the extension of a disc. */
export const isDisc = (path: string): boolean => forms.includes(extensionOf(path))

/** The forms of disc that a file with this extension belongs to, if one of them has its name. */
const formsOwning = (extension: string): ReadonlyArray<string> => {
  if (extension === "sbi" || extension === "sub") return [...forms, "pbp"]
  if (/^(bin|img|iso|raw|wav|ogg|flac|mp3)$/.test(extension)) return sheets
  return sheets.slice(0, Math.max(sheets.indexOf(extension), 0))
}

/**
 * Gives the test of whether a file is a part of a disc among these paths: a sheet's track, a second sheet, or subchannel
 * data. RomM lists each such file as a ROM of its own if it lies loose in a platform's folder.
 */
export const isPartAmong = (paths: ReadonlyArray<string>): ((path: string) => boolean) => {
  const all = new Set(paths.map((path) => path.toLowerCase()))
  return (path) =>
    formsOwning(extensionOf(path)).some((form) =>
      all.has(`${stemOf(path.toLowerCase()).replace(/ ?\(track ?\d+\)$/, "")}.${form}`),
    )
}

/** Whether a file has the extension of a playlist. */
export const isPlaylist = (path: string): boolean => /\.m3u8?$/i.test(path)

/** The tag that numbers a disc which is a ROM of its own, such as ` (Disc 2)` or ` (CD 1 of 3)`. */
export const discTag: RegExp = / ?\((?:dis[ck]|cd) ?(\d+)(?: of \d+)?\)/i

const describe = (path: string) => {
  const stem = stemOf(path.toLowerCase())
  const form = extensionOf(path)
  const number = [...stem.matchAll(/(?<![a-z])(?:dis[ck]|cd|dvd)[ _.-]*(\d+)/g)].at(-1)?.[1]
  return { path, stem, form, folder: stem.slice(0, stem.lastIndexOf("/") + 1), number: Number(number ?? Number.NaN) }
}

/** Whether macOS, a NAS or a recycle bin left this file among a game's. It often has a disc's own name. */
const isLitter = (path: string): boolean => /(^|\/)(\._|\.AppleDouble\/|\.Trash[^/]*\/|__MACOSX\/|@eaDir\/)/.test(path)

/** A region, language, revision or kind of release, as names are commonly tagged. */
const editionTag = new RegExp(
  `^(${knownRegions.join("|")}|[uej]|us|eu|jp|uk|pal|ntsc(-\\w+)?|en|fr|de|es|it|ja|nl|pt|sv|ko|zh|ru|!|` +
    "(rev|v|ver|version)[ .]*\\d[\\w.]*|rev [a-z]|(beta|proto|prototype|demo|sample|alt)( \\d+)?|unl|hack|t[-+].+|translated.*)$",
  "i",
)

/** Drops the tags and folders that tell one edition of a disc from another. */
const withoutEdition = (stem: string): string => {
  const drop = (whole: string, tags: string) =>
    tags.split(",").every((tag) => editionTag.test(tag.trim())) ? "" : whole
  return stem.replace(/ ?[([]([^()[\]]*)[)\]]/g, drop).replace(/([^/]*)\//g, drop)
}

/** Orders `2` before `10`, and the same in every locale. */
const sortKey = (stem: string): string => stem.replace(/\d+/g, (digits) => digits.padStart(12, "0"))

/** The discs among the paths inside a game's folder, in order. The result is empty unless the game needs a playlist. */
export const discsOf = (files: ReadonlyArray<string>): ReadonlyArray<string> => {
  const paths = files.filter((path) => !isLitter(path))
  if (paths.some(isPlaylist)) return []
  const images = paths
    .filter(isDisc)
    .map(describe)
    .sort((a, b) => forms.indexOf(a.form) - forms.indexOf(b.form))

  type Image = (typeof images)[number]
  const isTrack = ({ folder, form, number, stem }: Image) =>
    form === "iso" &&
    (/(?<![a-z])track[ _.-]*\d+[^/]*$/.test(stem) ||
      (Number.isNaN(number) && images.some((other) => sheets.includes(other.form) && other.folder === folder)))

  const discs = new Map<string | number, Image>()
  for (const image of images) {
    const sameNumber = discs.get(image.number)
    // Two images of one form and number are two discs, as in a game with two campaigns.
    if (isTrack(image) || discs.has(image.stem) || (sameNumber !== undefined && sameNumber.form !== image.form))
      continue
    discs.set(image.stem, image)
    if (!Number.isNaN(image.number)) discs.set(image.number, image)
  }
  const ordered = [...new Set(discs.values())].sort(
    (a, b) =>
      (a.number || Number.MAX_VALUE) - (b.number || Number.MAX_VALUE) || (sortKey(a.stem) < sortKey(b.stem) ? -1 : 1),
  )
  // Editions are alternatives. Nothing tells which of them to play, or which belong together.
  const hasEditions = new Set(ordered.map(({ stem }) => withoutEdition(stem))).size < ordered.length
  return ordered.length > 1 && !hasEditions ? ordered.map(({ path }) => path) : []
}

/** Whether a playlist can name this path. The format has no escapes. */
export const fitsOneLine = (path: string): boolean => !/[\p{Cc}\u2028\u2029]/u.test(path)

/** A playlist's text. `./` keeps a name from being read as a comment or an address, or losing its first space. */
export const playlistText = (discs: ReadonlyArray<string>): string =>
  discs.map((disc) => (/^([#\s]|[a-z][\w+.-]*:)/i.test(disc) ? `./${disc}\n` : `${disc}\n`)).join("")
