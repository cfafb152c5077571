import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { DownloadManager } from "#download/DownloadManager"
import * as Library from "#library/Library"
import type * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import * as Value from "../commandLine/Value.js"
import { selection, selectionOf } from "../flags/games.js"
import { directoryOf, downloads, names, to } from "../flags/transfer.js"
import { countListed } from "../librarySize.js"
import { reportDownloads, reportKeptSaves, reportLeftOut, reportListing } from "../reports/download.js"
import { serverCommand } from "../serverCommand.js"
import { printStderr } from "../terminal/output.js"

const hasFilter = ({ collection, platforms = [], roms = [], search }: Library.Selection): boolean =>
  roms.length + platforms.length > 0 || (collection ?? search) !== undefined

export const download: Command.Command = serverCommand({
  name: "download",
  description: "Download ROMs, resuming and verifying each file.",
  input: {
    selection,
    to,
    categories: Flag.repeated(
      "--category",
      Value.text("NAME"),
      "Only files of these categories: game, update, dlc, …",
      { commas: true },
    ),
    firmware: Flag.toggle(
      "--firmware",
      "Also fetch the firmware of the selected ROMs' platforms, or alone, all firmware.",
    ),
    zip: Flag.toggle("--zip", "Fetch a ROM of several files as the server's zip, which has no hash."),
    force: Flag.toggle("--force", "Fetch a file even if the one on disk matches."),
    names,
    downloads,
  },
  run: (flags) =>
    Effect.gen(function* () {
      const selection = yield* selectionOf(flags.selection)
      const manager = yield* DownloadManager
      const target = { directory: yield* directoryOf(flags.to), names: flags.names, force: flags.force }
      const batches: Array<Library.Downloads> = []
      const platforms = new Set(selection.platforms)
      const isFiltered = hasFilter(selection)

      const firmwareAlone = flags.firmware && !isFiltered && !selection.all
      if (!firmwareAlone) {
        let [hidden, listed] = [0, 0]
        const selected = yield* countListed(Library.select(selection, { onHidden: () => hidden++ }), () => ++listed)
        const roms = Stream.tap(reportListing(selected), (rom) =>
          Effect.sync(() => rom.platform_fs_slug !== "" && platforms.add(rom.platform_fs_slug)),
        )
        const categories = flags.categories.length > 0 ? flags.categories : undefined
        const downloads = yield* Library.download(roms, { ...target, categories, zip: flags.zip })
        batches.push(downloads)
        yield* reportLeftOut(downloads.skipped ?? [], hidden, flags.json)
        yield* reportKeptSaves(downloads.kept ?? [], flags.json)
      }
      if (flags.firmware && (!isFiltered || platforms.size > 0)) {
        batches.push(yield* Library.downloadFirmware({ ...target, platforms: isFiltered ? [...platforms] : undefined }))
      }
      if (batches.every(({ files, kept }) => files.length === 0 && !kept?.length))
        yield* printStderr("No file on the server matches the selection.")

      const outcomes = batches.map((batch) => batch.outcomes)
      yield* reportDownloads(
        Stream.mergeAll(outcomes, { concurrency: "unbounded" }),
        manager.progress.changes,
        flags.json,
      )
    }),
})
