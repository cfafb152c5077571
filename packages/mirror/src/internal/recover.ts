/** Clears up a mirrored folder after a run that was stopped, before the next one observes it. */
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as SideFiles from "#download/shared/SideFiles"
import { folderOf, joined, nameOf } from "#library/shared/Paths"
import type * as Ledger from "#storage/shared/Ledger"
import * as Leftovers from "#storage/shared/Leftovers"
import type { Services } from "#storage/shared/Replace"
import type { Files } from "./files.js"

/** After a run that was not killed, only this many folders are listed, so that a library of folders costs no more. */
const usualFolders = 256

const temporary = /^(mirror|listing)-[0-9a-f]{8}\.\w+\.tmp$/

/** Lists the folders of the ledger's files. `wasKilled` says that the last run left its lock behind. */
export const recover = (
  files: Files,
  { entries, touched }: Ledger.Contents<Ledger.Entry>,
  wasKilled: boolean,
): Effect.Effect<void, never, Services> =>
  Effect.gen(function* () {
    const path = yield* Path
    const { directory } = files
    const paths = [...touched.keys(), ...entries.keys()]
    const folders = [...new Set(["", ...paths.map(folderOf)])]

    const sweep = Effect.fnUntraced(function* (folder: string) {
      const at = files.absolute(folder)
      const listed = yield* Leftovers.namesIn(at)
      const isLeftover = (name: string) => Leftovers.isLeftover(name) || SideFiles.isSideFile(name)
      const names = listed.filter((name) => isLeftover(name) && !entries.has(joined(folder, name)))
      if (names.length > 0) {
        const known = paths.filter((each) => folderOf(each) === folder).map(nameOf)
        const destinations = SideFiles.destinationsOf(path, names, known)
        const ownOf = (each: string) => [touched.get(each), entries.get(each)].find((entry) => entry?.written)
        const own = new Map([...destinations, ...known].map((name) => [name, ownOf(joined(folder, name))]))
        yield* Leftovers.sweep(at, names, { directory, files: own })
        yield* SideFiles.sweep(at, names, destinations)
      }
      if (names.length === listed.length) yield* files.removeEmptyFolders(`${folder}/`)
    })

    const own = files.absolute(".romm")
    yield* Leftovers.sweep(own, yield* Leftovers.namesIn(own), { directory, files: new Map(), temporary })
    const isTop = (folder: string) => !folder.includes("/")
    const usual = [...folders.filter(isTop), ...folders.filter((folder) => !isTop(folder)).slice(0, usualFolders)]
    yield* Effect.forEach(wasKilled ? folders : usual, sweep, { concurrency: 8, discard: true })
  })
