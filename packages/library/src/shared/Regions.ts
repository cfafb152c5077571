/** One region among a game's siblings. */
import * as Arr from "effect/Array"
import * as Either from "effect/Either"
import type { Rom } from "#client/generated/Roms"
import { InvalidSelection } from "../LibraryError.js"

/** A ROM that the server has on disk. */
export interface Release {
  readonly id: number
  readonly regions: ReadonlyArray<string>
  readonly siblings: ReadonlyArray<number>
  /** Equal for the releases of one game, as far as their file names tell. */
  readonly name: string
  /** What it is other than the released game, such as a beta. Absent or empty for a retail release. */
  readonly kind?: string
  /** Whether a metadata provider knows it. */
  readonly isMatched: boolean
}

const unreleased = "alpha|beta|proto|prototype|pre-?release|preview|debug|demo|sample|trial|taikenban|promo|kiosk"

/** A tag that makes a ROM something else than the released game, so that neither stands in for the other. */
const otherKind = new RegExp(
  String.raw`(?<=[([][^()[\]]*)\b(?:${unreleased})(?![a-z])|` +
    String.raw`(?<=[([,] ?)(?:(?:hack|unl|pirate|bios|update|dlc|translated)\b|t[-+]|[bht]\d*\])`,
  "g",
)

/** A ROM's `Release.kind`. */
export const kindOf = (rom: Pick<Rom, "fs_name">): string => rom.fs_name.toLowerCase().match(otherKind)?.join("/") ?? ""

/** A ROM's `Release.name`: its platform, its name without tags, and what kind of release it is. */
export const gameNameOf = (rom: Pick<Rom, "fs_name" | "fs_name_no_tags" | "platform_fs_slug">): string => {
  const name = (rom.fs_name_no_tags || rom.fs_name).normalize().toLowerCase().trim()
  return [rom.platform_fs_slug, name, kindOf(rom)].join("/")
}

/** Adds the releases of one name to each other's siblings, except two that are matched: those are two games. */
export const withNamesakes = (releases: ReadonlyArray<Release>): ReadonlyArray<Release> => {
  const byName = Arr.groupBy(releases, ({ name }) => name)
  return releases.map((release) => {
    const namesakes = byName[release.name]?.filter(({ isMatched }) => !(isMatched && release.isMatched)) ?? []
    return { ...release, siblings: [...release.siblings, ...namesakes.map(({ id }) => id)] }
  })
}

/** The regions that RomM reads from file names. */
export const knownRegions: ReadonlyArray<string> = (
  "Asia,Australia,Brazil,Canada,China,England,Europe,Finland,France,Germany,Greece,Holland,Hong Kong,Italy,Japan," +
  "Korea,Netherlands,Norway,Public Domain,Russia,Spain,Sweden,Taiwan,Unknown,Unlicensed,USA,World"
).split(",")

const aliases = new Map(Object.entries({ us: "usa", eu: "europe", jp: "japan" }))

const canonical = (region: string): string => {
  const name = region.trim().toLowerCase()
  return aliases.get(name) ?? name
}

/**
 * The ids of the ROMs that have a sibling of a better region. All of the best region stay, since they may be the
 * discs of one game, and so does a ROM of no region. A world release is the last choice. A beta or the like
 * displaces only its own kind, although a metadata provider makes it a sibling of the retail release.
 */
export const outranked = (
  releases: ReadonlyArray<Release>,
  preferred: ReadonlyArray<string>,
): Either.Either<ReadonlySet<number>, InvalidSelection> => {
  if (preferred.length === 0) return Either.right(new Set())
  const choices = [...new Set([...knownRegions, ...releases.flatMap(({ regions }) => regions)])]
  const unknown = preferred.find((region) => !choices.map(canonical).includes(canonical(region)))
  if (unknown !== undefined) {
    const message = `There is no region "${unknown}". Choose from: ${choices.join(", ")}.`
    return Either.left(new InvalidSelection({ message }))
  }

  const order = [...preferred.map(canonical), "world"]
  const rankOf = ({ regions }: Release): number => {
    const rank = order.findIndex((region) => regions.map(canonical).includes(region))
    return rank < 0 ? order.length : rank
  }
  const byId = new Map(releases.map((release) => [release.id, { rank: rankOf(release), kind: release.kind }]))
  const displaces = (release: Release) => (id: number) => {
    const { kind, rank = order.length } = byId.get(id) ?? {}
    return rank < rankOf(release) && (!kind || kind === release.kind)
  }
  const isOutranked = (release: Release) => release.regions.length > 0 && release.siblings.some(displaces(release))
  return Either.right(new Set(releases.filter(isOutranked).map(({ id }) => id)))
}
