/** Which game that has left its place is one that is wanted in another. It does no I/O. */
import * as Arr from "effect/Array"
import * as Either from "effect/Either"
import { isPlaylist } from "#library/shared/Discs"
import { nameOf } from "#library/shared/Paths"
import { byGame, insidePlatform, type NotedEntry } from "./entries.js"
import type { DesiredFile } from "./observe/desiredFiles.js"

/** A game in two places. */
export interface GamePair {
  /** Equal for the pairs in which several earlier copies fit one game. */
  readonly game: string
  readonly files: ReadonlyArray<{ readonly entry: NotedEntry; readonly desired: DesiredFile }>
  /** The old and the new path of a game that is a folder. */
  readonly folders: { readonly from: string; readonly to: string } | undefined
}

type Before = Arr.NonEmptyReadonlyArray<NotedEntry>
type After = Arr.NonEmptyReadonlyArray<DesiredFile>

/** What a file may be recognised by. Different files can have one time and size, so a time needs a name or an id too. */
const signsOf = (
  { path, rom, size }: NotedEntry | DesiredFile,
  version: string | undefined,
  trustsIds: boolean,
): ReadonlyArray<string> => {
  const content = `${version} ${size}`
  const byId = trustsIds && rom !== undefined ? [`${rom} ${insidePlatform(path)}`] : []
  if (version === undefined) return byId
  if (!version.startsWith("time:")) return [content, ...byId]
  return [`${content} /${nameOf(path)}`, ...byId.flatMap((sign) => [sign, `${content} ${rom}`])]
}

const splitAtRom = ({ path, romDepth = 2, rom }: DesiredFile): readonly [string, string] => {
  const names = path.split("/")
  return rom === undefined ? [path, ""] : [names.slice(0, romDepth).join("/"), names.slice(romDepth).join("/")]
}

/** The old folder is the one in which most of the files have their new paths. */
const foldersOf = (before: Before, after: After): GamePair["folders"] => {
  const byName = Arr.groupBy(before, ({ path }) => `/${nameOf(path)}`)
  const candidates = after.flatMap((desired) => {
    const inside = `/${splitAtRom(desired)[1]}`
    const namesakes = byName[`/${nameOf(inside)}`] ?? []
    return namesakes.flatMap(({ path }) => (path.endsWith(inside) ? path.slice(0, -inside.length) : []))
  })
  const groups = Object.values(Arr.groupBy(candidates, (folder) => `/${folder}`))
  const from = groups.sort((a, b) => b.length - a.length)[0]?.[0]
  return from?.includes("/") ? { from, to: splitAtRom(after[0])[0] } : undefined
}

/**
 * Pairs the ledger's games that have left their paths with the selected games whose files are absent. Games share files,
 * such as an empty table of scores, so most files of both must agree. A game that fits two others equally has no pair.
 * The best fits come first.
 */
export const pairGames = (
  departed: ReadonlyArray<NotedEntry>,
  absent: ReadonlyArray<DesiredFile>,
  trustsIds: boolean,
): ReadonlyArray<GamePair> => {
  const [oldSigns, newSigns] = [
    (entry: NotedEntry) => signsOf(entry, entry.edition, trustsIds),
    (desired: DesiredFile) => signsOf(desired, desired.serverVersion, trustsIds),
  ]
  const isCounted = ({ path }: NotedEntry | DesiredFile) => !isPlaylist(path)
  const bySign = new Map<string, Set<After>>()
  for (const game of byGame(absent.filter(isCounted))) {
    for (const sign of game.flatMap(newSigns)) bySign.set(sign, (bySign.get(sign) ?? new Set()).add(game))
  }

  const fits = byGame(departed.filter(isCounted)).flatMap((before) => {
    const agreeing = new Map<After, number>()
    for (const entry of before) {
      for (const after of new Set(oldSigns(entry).flatMap((sign) => [...(bySign.get(sign) ?? [])])))
        agreeing.set(after, (agreeing.get(after) ?? 0) + 1)
    }
    const [best, second] = [...agreeing]
      .flatMap(([after, count]) => {
        const share = count / Math.max(before.length, after.length)
        const hasName = insidePlatform(before[0].path) === insidePlatform(after[0].path)
        return share > 1 / 2 ? { before, after, score: share + Number(hasName) } : []
      })
      .sort((a, b) => b.score - a.score)
    return best && best.score !== second?.score ? best : []
  })

  return fits
    .sort((a, b) => b.score - a.score)
    .map(({ after, before }) => {
      const folders = foldersOf(before, after)
      const free = new Map(after.map((desired) => [desired.path, desired]))
      const take = (entry: NotedEntry, desired: DesiredFile | undefined) =>
        desired && free.delete(desired.path) ? [{ entry, desired }] : []
      const [others, byPath] = Arr.partitionMap(before, (entry) => {
        const isInside = folders !== undefined && entry.path.startsWith(`${folders.from}/`)
        const [file] = take(entry, isInside ? free.get(folders.to + entry.path.slice(folders.from.length)) : undefined)
        return Either.fromNullable(file, () => entry)
      })
      const byContent = others.flatMap((entry) => {
        const signs = oldSigns(entry)
        const alike = [...free.values()].filter((desired) => newSigns(desired).some((sign) => signs.includes(sign)))
        return take(entry, alike.length === 1 ? alike[0] : undefined)
      })
      return { files: [...byPath, ...byContent], folders, game: after[0].path }
    })
}
