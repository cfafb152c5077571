/** From the path of a game that is launched to its ROM. */
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Order from "effect/Order"
import type { RommError } from "#client/RommError"
import type { InvalidSelection } from "#library/LibraryError"
import { discTag, isDisc, isPlaylist } from "#library/shared/Discs"
import { findGame } from "#library/shared/FindGame"
import { asDisc } from "#library/shared/Game"
import { folderOf } from "#library/shared/Paths"
import type { Options, Services } from "../../SaveSync.js"
import type { Folder } from "../folder.js"
import type { Entry } from "../record.js"

/** The first of the discs that a playlist is named after, if they are on the device. */
const firstDiscOf = Effect.fnUntraced(function* (playlist: string, folder: Folder) {
  const list = (path: string) => Effect.orElseSucceed(folder.list(path, false), () => [])
  const beside = isPlaylist(playlist) ? yield* list(folderOf(playlist)) : []
  const below = yield* Effect.forEach(
    beside.filter((path) => discTag.test(path) && !isDisc(path)),
    list,
  )
  const discs = [...beside, ...below.flat()].filter((path) => asDisc(path)?.playlist === playlist)
  return Arr.sortWith(discs, (path) => asDisc(path)?.number ?? 0, Order.number)[0]
})

/**
 * Finds the ROM of a game's path. A playlist that joins several ROMs has its first disc's, whatever id was stored for
 * it. Only the record's `proven` entries know a game that the server has since renamed.
 */
export const romAt: (
  path: string,
  folder: Folder,
  proven: ReadonlyArray<Entry>,
  options: Options,
) => Effect.Effect<{ readonly rom_id: number; readonly file: string }, InvalidSelection | RommError, Services> =
  Effect.fnUntraced(function* (path, folder, proven, { launched = [], folders }) {
    const { isAbsolute, resolve } = yield* Path
    // Outcomes name games from the games' folder, so a path that is not inside it may start there.
    const direct = folder.fileOf(resolve(path))
    const file = direct.startsWith("../") || isAbsolute(direct) ? folder.fileOf(path) : direct
    const disc = yield* firstDiscOf(file, folder)
    const given = [...launched].find(([, each]) => folder.fileOf(each) === file)?.[0]
    if (given !== undefined && disc === undefined) return { rom_id: given, file }
    const find = (file: string) => findGame(folder.pathOf(file), { directory: folder.pathOf(""), folders })
    const known = proven.findLast(({ game }) => game?.file === file)
    return yield* find(file).pipe(
      Effect.catchTag("InvalidSelection", (error) =>
        disc === undefined ? Effect.fail(error) : Effect.map(find(disc), ({ rom_id }) => ({ rom_id, file })),
      ),
      Effect.catchTag("InvalidSelection", (error) =>
        known === undefined ? Effect.fail(error) : Effect.succeed({ rom_id: known.rom_id, file }),
      ),
    )
  })
