import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Platform } from "../../generated/Platforms.js"
import * as Roms from "../../generated/Roms.js"
import { RommClient } from "../../RommClient.js"
import type { RommError } from "../../RommError.js"
import { folderOf, type Game, nameOf, type Spelling, stemOf } from "./names.js"

/** One search costs the server about as much as listing this many ROMs. */
const romsPerSearch = 20

/** The ROMs with these ids, and all that could own these files. A sync with nothing new asks for none. */
export const findRoms = (
  wanted: { readonly files: ReadonlyArray<string>; readonly ids: ReadonlyArray<number> },
  platforms: ReadonlyArray<Platform>,
  spelling: Spelling,
): Effect.Effect<ReadonlyArray<Game>, RommError, RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const found = new Map<number, Game>()
    const note = ({ id, fs_name, fs_name_no_ext, platform_fs_slug }: Game) =>
      found.set(id, { id, fs_name, fs_name_no_ext, platform_fs_slug })

    for (const platform of platforms) {
      const folder = `${folderOf(platform.fs_slug, spelling)}/`
      const stems = new Set(wanted.files.filter((file) => file.startsWith(folder)).map((file) => stemOf(nameOf(file))))
      const list = (search_term?: string) =>
        Stream.runFold(romm.roms({ platform_ids: [platform.id], search_term }), false, (isHit, rom) => {
          note(rom)
          return isHit || rom.fs_name_no_ext === search_term
        })
      // How a search reads punctuation depends on the database, so one that misses proves nothing.
      const searched =
        stems.size * romsPerSearch < platform.rom_count && (yield* Effect.every(stems, (stem) => list(stem)))
      if (stems.size > 0 && !searched) yield* list()
    }

    // A save outlives the right to see its ROM.
    const get = (id: number) =>
      romm.call(Roms.get({ id })).pipe(
        Effect.map(note),
        Effect.catchTag("NotFound", () => Effect.void),
      )
    yield* Effect.forEach(
      Arr.fromIterable(new Set(wanted.ids)).filter((id) => !found.has(id)),
      get,
      { concurrency: 4 },
    )
    return [...found.values()]
  })
