/**
 * The library on disk. Listing is synchronous on purpose: a library of 100,000 small files takes several times
 * longer through the thread pool.
 */
import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs"
import { mkdtemp, rm } from "node:fs/promises"
import { tmpdir } from "node:os"
import { dirname, join, resolve, sep } from "node:path"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"

/** Runs file system code, with its failure as the error. */
export const attempt = <A>(run: () => A | Promise<A>): Effect.Effect<A, Error> =>
  Effect.tryPromise({
    try: async () => run(),
    catch: (cause) => (cause instanceof Error ? cause : new Error(`${cause}`)),
  })

export const temporaryFolder: Effect.Effect<string, Error, Scope.Scope> = Effect.acquireRelease(
  attempt(() => mkdtemp(join(tmpdir(), "romm-stand-in-"))),
  (folder) => Effect.promise(() => rm(folder, { recursive: true, force: true, maxRetries: 3 })),
)

/** The absolute form of a relative path, unless it leads out of `root`. */
export const inside = (root: string, path: string): string | undefined => {
  const absolute = resolve(root, path)
  return absolute.startsWith(root + sep) && !path.includes("\0") ? absolute : undefined
}

/** Lays out a library from its files, and gives its folder. */
export const writeFiles = (
  root: string,
  files: Readonly<Record<string, Uint8Array | string>>,
): Effect.Effect<string, Error> =>
  attempt(() => {
    mkdirSync(join(root, "roms"), { recursive: true })
    for (const [path, content] of Object.entries(files)) {
      const file = inside(root, path)
      if (file === undefined) throw new Error(`"${path}" leads out of it. Write it as roms/gb/Game.gb.`)
      mkdirSync(dirname(file), { recursive: true })
      writeFileSync(file, content)
    }
    return root
  })

const ignoredFile =
  /^(\.DS_Store|\.localized|gamelist\.xml|metadata\.pegasus\.txt)$|\.(db|ini|tmp|bak|lock|log|cache|crdownload)$/i
const ignoredFolder = /^(@eaDir|assets|__MACOSX|#recycle|\$RECYCLE\.BIN|\.stfolder|\.Trash-.*)$/

/** Whether RomM's default settings skip a file of this name. */
export const isIgnored = (name: string): boolean => ignoredFile.test(name)

export const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory()

/** The names in a folder that RomM would scan, sorted. A folder that is not there is empty. */
export const entries = (folder: string): { readonly files: Array<string>; readonly folders: Array<string> } => {
  const files: Array<string> = []
  const folders: Array<string> = []
  for (const entry of isFolder(folder) ? readdirSync(folder, { withFileTypes: true }) : []) {
    const kind = entry.isSymbolicLink() ? statSync(join(folder, entry.name), { throwIfNoEntry: false }) : entry
    if (kind?.isFile() && !isIgnored(entry.name)) files.push(entry.name)
    if (kind?.isDirectory() && !ignoredFolder.test(entry.name)) folders.push(entry.name)
  }
  return { files: files.sort(), folders: folders.sort() }
}

/** The files under `path`, relative to `root`, each folder's own before those of its subfolders. */
export const walk = (root: string, path: string): ReadonlyArray<string> => {
  const { files, folders } = entries(join(root, path))
  return [...files.map((name) => `${path}/${name}`), ...folders.flatMap((name) => walk(root, `${path}/${name}`))]
}
