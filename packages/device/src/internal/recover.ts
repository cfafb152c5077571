/** Clears up a device's lists, covers and playlists after a sync that was stopped, before the next one observes them. */
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import type * as Ledger from "#storage/shared/Ledger"
import * as Leftovers from "#storage/shared/Leftovers"
import type { Services } from "#storage/shared/Replace"
import { followLinks } from "#storage/shared/WriteFile"
import type { Device } from "../Device.js"
import type { State } from "./state.js"

const temporary = /^(device-(state|notes)\.json|(covers|playlists|lists)\.jsonl)\.tmp$/

/** Lists each folder in which the state knows a file. */
export const recover = ({ directory, paths }: Device, state: State): Effect.Effect<void, never, Services> =>
  Effect.gen(function* () {
    const { basename, dirname, join } = yield* Path
    const folders = new Map<string, Map<string, Leftovers.OwnStamp>>()
    const add = (folder: string, name: string, own?: Leftovers.OwnStamp) =>
      folders.set(folder, (folders.get(folder) ?? new Map()).set(name, own))

    const addLedger = ({ entries, spec, touched }: Ledger.Contents<Ledger.Entry>) => {
      // Joining and splitting 20,000 paths by the system's rules would take longer than all the listings.
      for (const path of [...entries.keys(), ...touched.keys()]) {
        const [own, cut] = [touched.get(path) ?? entries.get(path), path.lastIndexOf("/") + 1]
        add(`${spec.folder}/${path.slice(0, cut)}`, path.slice(cut), own?.written ? own : undefined)
      }
    }
    addLedger(state.covers)
    addLedger(state.playlists)
    for (const name of new Set([...state.lists.keys(), ...state.listWrites.keys()])) {
      const given = join(paths.lists, name)
      const file = yield* Effect.orElseSucceed(followLinks(given), () => given)
      add(dirname(file), basename(file), state.listWrites.get(name)?.replaces)
    }
    const own = dirname(state.source)
    add(own, basename(state.source))

    for (const [folder, files] of folders) {
      const owner = { directory, files, temporary: folder === own ? temporary : undefined }
      yield* Leftovers.sweep(folder, yield* Leftovers.namesIn(folder), owner)
    }
  })
