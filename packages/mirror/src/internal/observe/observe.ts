/** The first stage: what the server, the ledger and the disk hold. It changes no file outside `.romm`. */
import * as Effect from "effect/Effect"
import { RommConfig } from "#client/RommConfig"
import { selectRoms } from "#library/shared/Select"
import type { Event, FirmwareOptions, LeaveReason, Options, RunError, Services } from "../../Mirror.js"
import type { Entry, Folder } from "../folder.js"
import { type DesiredFile, type DesiredFiles, isAvailable, type ListRoms, listDesiredFiles } from "./desiredFiles.js"
import { listFirmware } from "./firmware.js"
import { makeListingFile, readOnly } from "./listingFile.js"
import { makeNamesFile } from "./namesFile.js"
import { listQuickly } from "./quickListing.js"
import { type Survey, survey } from "./survey.js"

export type Report = (event: Extract<Event, { readonly _tag: "Listing" | "Checking" }>) => void

export interface Observation extends Survey, Pick<DesiredFiles, "roms" | "unmatched"> {
  /** Why nothing may be pruned, if so. The unselected files have then not been examined. */
  readonly noPruneReason: LeaveReason | undefined
}

const listGames = Effect.fnUntraced(function* (folder: Folder, options: Options, report: Report) {
  const { baseUrl } = yield* RommConfig
  const { entries, files, planner, rules, storesListing } = folder
  const listing = yield* makeListingFile(files.directory, baseUrl)
  const list: ListRoms = (onHidden) =>
    options.quick
      ? listQuickly(storesListing ? listing : readOnly(listing), baseUrl, options, onHidden)
      : selectRoms(options.selection, { onHidden, needsHidden: options.prune ?? false })
  const rememberNames = options.quick ? yield* makeNamesFile(files.directory, baseUrl, storesListing) : undefined
  return yield* listDesiredFiles(
    { ...options, directory: files.directory },
    list,
    planner,
    { rules, known: (path) => entries.has(path), rememberNames },
    (roms) => report({ _tag: "Listing", roms }),
  )
})

/** The entries of the files that have left the selection. The files of missing and hidden ROMs have not. */
const unselectedAmong = (entries: ReadonlyArray<Entry>, desiredFiles: ReadonlyArray<DesiredFile>) => {
  const paths = new Set(desiredFiles.map(({ path }) => path))
  const unavailable = desiredFiles.filter((desired) => !isAvailable(desired))
  const roms = new Set(unavailable.flatMap(({ rom }) => rom ?? []))
  // Ids do not outlast a new database, so the ROM's folder counts too.
  const romFolder = (path: string, depth = 2) => path.split("/", depth).join("/")
  const folders = new Set(unavailable.map(({ path, romDepth }) => romFolder(path, romDepth)))
  const depths = [...new Set(unavailable.map(({ romDepth }) => romDepth))]
  const isInFolders = (path: string) =>
    depths.some((depth) => [path, path.replace(".m3u/", "/")].some((each) => folders.has(romFolder(each, depth))))
  return entries.filter(
    ({ path, rom }) => !paths.has(path) && (rom === undefined || !(roms.has(rom) || isInFolders(path))),
  )
}

/** Lists the selection, and looks at its files and at those in the ledger. */
export const observe = (
  folder: Folder,
  options: Options | FirmwareOptions,
  report: Report,
): Effect.Effect<Observation, RunError, Services> =>
  Effect.gen(function* () {
    const hasGames = "selection" in options
    const hasFirmware = !hasGames || options.firmware === true
    const { roms, desiredFiles, hasUnknownRom, unmatched } = hasGames
      ? yield* listGames(folder, options, report)
      : yield* listFirmware({ ...options, directory: folder.files.directory }, folder.planner, folder.rules)

    // A mistyped search or an emptied database looks just like a selection of nothing.
    const isEmpty = (hasGames ? roms : Object.keys(options.platforms).length) === 0
    const doubt = isEmpty ? "empty-selection" : hasUnknownRom ? "failures" : undefined
    const noPruneReason = options.prune ? doubt : "no-prune"
    const entries = [...folder.entries.values()].filter(({ rom }) => (rom === undefined ? hasFirmware : hasGames))
    const surveyed = yield* survey(folder, desiredFiles, unselectedAmong(entries, desiredFiles), {
      verify: options.verify ?? true,
      prune: noPruneReason === undefined,
      onChecked: (checked, total) => report({ _tag: "Checking", checked, total }),
    })
    return { ...surveyed, roms, unmatched, noPruneReason }
  })
