/** The first stage: what the server, the ledger and the disk hold. It changes no file outside `.romm`. */
import * as Effect from "effect/Effect"
import { RommConfig } from "#client/RommConfig"
import { searchTermOf } from "#client/shared/RomSearch"
import { isSaveAmong } from "#library/shared/SaveFiles"
import { selectRoms } from "#library/shared/Select"
import { localName, type NameRules } from "#storage/shared/Names"
import type { Event, FirmwareOptions, LeaveReason, Options, RunError, Services } from "../../Mirror.js"
import type { Entry, Folder } from "../folder.js"
import { refuseMassRemoval } from "../guards/massRemoval.js"
import { refuseVanishedFiles } from "../guards/vanishedFolder.js"
import { type DesiredFile, type DesiredFiles, isAvailable, type ListRoms, listDesiredFiles } from "./desiredFiles.js"
import { listFirmware } from "./firmware.js"
import { type FollowedFile, findFollowed } from "./followedFiles.js"
import { withoutOutdatedSaves } from "./librarySaves.js"
import { makeListingFile, readOnly } from "./listingFile.js"
import { makeNamesFile } from "./namesFile.js"
import { listQuickly } from "./quickListing.js"
import { type Survey, survey } from "./survey.js"

export type Report = (event: Extract<Event, { readonly _tag: "Listing" | "Checking" }>) => void

export interface Observation extends Survey, Pick<DesiredFiles, "roms" | "unmatched"> {
  /** Why nothing may be pruned, if so. The unselected files have then not been examined. */
  readonly noPruneReason: LeaveReason | undefined
  readonly followed: ReadonlyArray<FollowedFile>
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
const unselectedAmong = (entries: ReadonlyArray<Entry>, desiredFiles: ReadonlyArray<DesiredFile>, rules: NameRules) => {
  const paths = new Set(desiredFiles.map(({ path }) => path))
  const unavailable = desiredFiles.filter((desired) => !isAvailable(desired))
  const romNames = (path: string, depth = 2) => path.split("/", depth)
  // A hidden ROM's path is in the server's spelling.
  const folders = new Set(
    unavailable
      .map(({ path, romDepth }) => romNames(path, romDepth))
      .flatMap((names) => [names.join("/"), names.map((name) => localName(name, rules)).join("/")]),
  )
  const depths = [...new Set(unavailable.map(({ romDepth }) => romDepth))]
  const spellingsOf = (path: string) => [path, path.replace(".m3u/", "/")]
  const isInFolders = (path: string) =>
    depths.some((depth) => spellingsOf(path).some((each) => folders.has(romNames(each, depth).join("/"))))
  // An id finds a ROM whose path has changed, but a new database gives it to another game. A name or a hash confirms it.
  const byId = new Map(unavailable.map((desired) => [desired.rom, desired]))
  const isMoved = ({ edition, path, rom }: Entry) => {
    const desired = byId.get(rom)
    if (desired === undefined) return false
    const nameIn = (path: string) => searchTermOf(romNames(path, desired.romDepth).at(-1) ?? "")
    const hasName = spellingsOf(path).some((each) => nameIn(desired.path).includes(nameIn(each)))
    return (
      hasName || desired.origin._tag === "UnsafeName" || (edition !== undefined && edition === desired.serverVersion)
    )
  }
  return entries.filter(
    (entry) => !paths.has(entry.path) && (entry.rom === undefined || !(isMoved(entry) || isInFolders(entry.path))),
  )
}

/** Whether most of the files that stay have another ROM id than at the last run. */
const hasNewIds = ({ entries }: Folder, desiredFiles: ReadonlyArray<DesiredFile>): boolean =>
  desiredFiles.reduce((balance, { path, rom }) => {
    const before = entries.get(path)?.rom
    return before === undefined ? balance : balance + (before === rom ? -1 : 1)
  }, 0) > 0

/** Lists the selection, and looks at its files and at those in the ledger. */
export const observe = (
  folder: Folder,
  options: Options | FirmwareOptions,
  report: Report,
): Effect.Effect<Observation, RunError, Services> =>
  Effect.gen(function* () {
    if (!options.allowEmptyFolder) yield* refuseVanishedFiles(folder)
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
    const unselected = unselectedAmong(entries, desiredFiles, folder.rules)
    const [isRenumbered, folders] = [hasNewIds(folder, desiredFiles), hasGames ? options.folders : undefined]
    if (options.prune && !options.allowMassRemoval) {
      yield* refuseMassRemoval(folder, { entries, unselected, desiredFiles, isRenumbered }, folders)
    }

    const { keepChanged, keepLocal } = options
    const keeping = { keepChanged, keepLocal, isSave: isSaveAmong(() => desiredFiles.map(({ path }) => path)) }
    const surveyed = yield* survey(folder, desiredFiles, unselected, {
      ...keeping,
      verify: options.verify ?? true,
      prune: noPruneReason === undefined,
      onChecked: (checked, total) => report({ _tag: "Checking", checked, total }),
    })
    const syncsSaves = keepChanged || (yield* folder.files.isThere(".romm/saves.json"))
    const selected =
      hasGames && syncsSaves ? yield* withoutOutdatedSaves(surveyed.selected, keeping) : surveyed.selected
    if (!keepChanged) return { ...surveyed, selected, roms, unmatched, noPruneReason, followed: [] }

    // Before RomM 5.3, a rename leaves the old name as a missing ROM, whose files are not among the unselected.
    const offered = new Set(desiredFiles.flatMap((desired) => (isAvailable(desired) ? desired.path : [])))
    const departed = entries.filter(({ path }) => !offered.has(path))
    const followed = yield* findFollowed(folder, surveyed, departed, { ...keeping, folders, trustsIds: !isRenumbered })
    return { ...surveyed, selected, roms, unmatched, noPruneReason, followed }
  })
