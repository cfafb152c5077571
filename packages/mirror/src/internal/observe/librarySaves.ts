/** The saves that a library holds as ROMs of their own, beside their games. */
import * as Effect from "effect/Effect"
import * as Saves from "#client/generated/Saves"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { stemOf } from "#library/shared/Paths"
import type { Keeping } from "../changedFiles.js"
import type { SelectedFile } from "./survey.js"

/**
 * Leaves out the library's save of a game for which RomM holds a player's save, unless the folder has the file. Fetched,
 * it would pass for this folder's progress, and a save sync might make it the latest.
 */
export const withoutOutdatedSaves = (
  selected: ReadonlyArray<SelectedFile>,
  { isSave }: Keeping,
): Effect.Effect<ReadonlyArray<SelectedFile>, RommError, RommClient> =>
  Effect.gen(function* () {
    const isNewSave = ({ desired: { origin, path, romDepth = 2 }, onDisk }: SelectedFile) =>
      onDisk === undefined && origin._tag === "Server" && isSave(path) && path.split("/").length === romDepth
    if (!selected.some(isNewSave)) return selected
    const saves = yield* Effect.catchTag((yield* RommClient).call(Saves.list()), "Forbidden", () => Effect.succeed([]))
    const played = new Set<number | undefined>(saves.map(({ rom_id }) => rom_id))
    const stems = new Set(selected.flatMap(({ desired }) => (played.has(desired.rom) ? stemOf(desired.path) : [])))
    return selected.filter((file) => !(isNewSave(file) && stems.has(stemOf(file.desired.path))))
  })
