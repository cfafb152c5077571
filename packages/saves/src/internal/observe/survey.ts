/** What lies on the device: its games, its saves and their folders. Every path is relative to the games' folder. */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import type { DiskFailed } from "#download/DownloadError"
import { isSideFile } from "#library/shared/Game"
import { extensionOf, folderOf, nameOf, stemOf } from "#library/shared/Paths"
import { fingerprint32 } from "#storage/shared/Fingerprint"
import { fold, type NameRules } from "#storage/shared/Names"
import type { Folder } from "../folder.js"
import { folderSaveOf, isSharedCard, keyOf } from "../names.js"

export interface Survey {
  /** The layout's folder. Empty if it is the games' folder. */
  readonly root: string
  /** The folders below `root`, relative to it. */
  readonly existing: ReadonlySet<string>
  /** The file or folder that the disk takes this path for. */
  readonly find: (path: string) => string | undefined
  /** Whether a path is a folder that holds something. */
  readonly isFolder: (path: string) => boolean
  /** The files with a save's extension. */
  readonly saves: ReadonlyArray<string>
  /** Folder saves and shared cards that have no such extension. */
  readonly unsupported: ReadonlyArray<string>
  /** The platforms' folders that are there. */
  readonly platforms: ReadonlyArray<string>
  /** The files in the platforms' folders that could be launched. */
  readonly games: ReadonlyArray<string>
  /** The games whose saves could have this stem. */
  readonly gamesCalled: (stem: string) => ReadonlyArray<string>
  /** The same among the files that lie neither in a platform's folder nor in the layout's. */
  readonly othersCalled: (stem: string) => ReadonlyArray<string>
  /** Changes when a game comes, goes or is renamed. */
  readonly fingerprint: string
}

export interface Listed extends Pick<Survey, "root" | "platforms"> {
  readonly rules: NameRules
  readonly extensions: ReadonlySet<string>
  /** Everything in the platforms' folders. */
  readonly inPlatforms: ReadonlyArray<string>
  /** Everything else. */
  readonly elsewhere: ReadonlyArray<string>
}

/** Sorts what was listed into games, saves and folders. */
export const surveyOf = ({ root, rules, extensions, platforms, inPlatforms, elsewhere }: Listed): Survey => {
  const exact = new Set([...inPlatforms, ...elsewhere])
  const all = [...exact].sort()
  const parents = new Set(all.map(folderOf))
  // A listing does not tell an empty folder from a file.
  const isFolder = (path: string) => parents.has(path) || !/\.\w{1,8}$/.test(path)
  const isSave = (path: string) => extensions.has(extensionOf(path)) && !parents.has(path)
  const gamesAmong = (paths: ReadonlyArray<string>) =>
    paths.filter((path) => !isSave(path) && !isSideFile(path) && !isFolder(path)).sort()
  const byStem = (paths: ReadonlyArray<string>) => {
    const named = paths.flatMap((path) => [nameOf(path), stemOf(nameOf(path))].map((name) => ({ name, path })))
    const byName = Arr.groupBy(named, ({ name }) => `/${fold(name)}`)
    return (stem: string) => byName[`/${fold(stem)}`]?.map(({ path }) => path) ?? []
  }
  const games = gamesAmong(inPlatforms)
  const byKey = new Map(all.map((path) => [keyOf(path, rules), path]))
  const prefix = root === "" ? "" : `${root}/`
  return {
    root,
    existing: new Set(
      all.filter((path) => path.startsWith(prefix) && isFolder(path)).map((p) => p.slice(prefix.length)),
    ),
    find: (path) => (exact.has(path) ? path : byKey.get(keyOf(path, rules))),
    isFolder: (path) => parents.has(path),
    saves: all.filter((path) => isSave(path) && folderSaveOf(path) === undefined),
    unsupported: Arr.dedupe(
      all.flatMap((path) => folderSaveOf(path) ?? (isSharedCard(path) && !isSave(path) ? path : [])),
    ),
    platforms,
    games,
    gamesCalled: byStem(games),
    othersCalled: byStem(root === "" ? [] : gamesAmong(elsewhere.filter((path) => !path.startsWith(prefix)))),
    fingerprint: fingerprint32(games.join("\n")),
  }
}

/**
 * Lists the platforms' folders and the layout's own folder to any depth. The other folders are read only one level
 * down, unless `isDeep`.
 */
export const survey = (
  folder: Folder,
  options: Pick<Listed, "root" | "extensions"> & { readonly platforms: ReadonlySet<string>; readonly isDeep: boolean },
): Effect.Effect<Survey, DiskFailed> =>
  Effect.gen(function* () {
    const { root, platforms, isDeep } = options
    const key = (name: string) => keyOf(name, folder.rules)
    const known = new Set([...platforms].map(key))
    const top = yield* folder.list("", false)
    const [others, ofPlatforms] = Arr.partition(top, (name) => known.has(key(name)))
    const isRead = (name: string) => fold(name) !== fold("bios") && name !== root
    const inOthers = yield* Effect.forEach(others.filter(isRead), (name) =>
      Effect.orElseSucceed(folder.list(name, isDeep), () => []),
    )
    return surveyOf({
      ...options,
      rules: folder.rules,
      platforms: ofPlatforms,
      inPlatforms: (yield* Effect.forEach(ofPlatforms, (name) => folder.list(name, true))).flat(),
      elsewhere: [...top, ...inOthers.flat(), ...(root === "" ? [] : yield* folder.list(root, true))],
    })
  })
