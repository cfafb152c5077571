/** Which of a ROM's files are its discs, and how an `.m3u` names them. */
import { knownRegions } from "./Regions.js"

/** Where one disc comes in several forms, the earliest of these stands for it. */
const forms = ["cue", "gdi", "ccd", "chd", "iso"]

/** These describe a disc whose tracks are other files. */
const sheets = forms.slice(0, 3)

const describe = (path: string) => {
  const [, stem = "", form = ""] = /^(.*)\.([^./]*)$/s.exec(path.toLowerCase()) ?? []
  const number = [...stem.matchAll(/(?<![a-z])(?:dis[ck]|cd|dvd)[ _.-]*(\d+)/g)].at(-1)?.[1]
  return { path, stem, form, folder: stem.slice(0, stem.lastIndexOf("/") + 1), number: Number(number ?? Number.NaN) }
}

/** What macOS, a NAS or a recycle bin leaves among a game's files, often under a disc's own name. */
const isLitter = (path: string): boolean => /(^|\/)(\._|\.AppleDouble\/|\.Trash[^/]*\/|__MACOSX\/|@eaDir\/)/.test(path)

/** A region, language, revision or kind of release, as names are commonly tagged. */
const editionTag = new RegExp(
  `^(${knownRegions.join("|")}|[uej]|us|eu|jp|uk|pal|ntsc(-\\w+)?|en|fr|de|es|it|ja|nl|pt|sv|ko|zh|ru|!|` +
    "(rev|v|ver|version)[ .]*\\d[\\w.]*|rev [a-z]|(beta|proto|prototype|demo|sample|alt)( \\d+)?|unl|hack|t[-+].+|translated.*)$",
  "i",
)

/** A name less the tags and folders that tell one edition of a disc from another. */
const withoutEdition = (stem: string): string => {
  const drop = (whole: string, tags: string) =>
    tags.split(",").every((tag) => editionTag.test(tag.trim())) ? "" : whole
  return stem.replace(/ ?[([]([^()[\]]*)[)\]]/g, drop).replace(/([^/]*)\//g, drop)
}

/** Orders `2` before `10`, and the same in every locale. */
const sortKey = (stem: string): string => stem.replace(/\d+/g, (digits) => digits.padStart(12, "0"))

/** The discs among a game's files, by path inside its folder and in order. None unless it needs a playlist. */
export const discsOf = (files: ReadonlyArray<string>): ReadonlyArray<string> => {
  const paths = files.filter((path) => !isLitter(path))
  if (paths.some((path) => /\.m3u8?$/i.test(path))) return []
  const images = paths
    .map(describe)
    .filter(({ form }) => forms.includes(form))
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
