import * as Effect from "effect/Effect"
import * as Mirror from "#mirror/Mirror"
import * as NodeRomm from "#node/NodeRomm"
import * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import { common } from "../flags/common.js"
import { folders } from "../flags/folders.js"
import { directoryOf, downloads, names, regions, selection, selectionOf, to, withDownloads } from "../flags/transfer.js"
import { countListed } from "../librarySize.js"
import { reportMirror } from "../reports/mirror.js"

/** `romm mirror`. */
export const mirror: Command.Command = Command.make({
  name: "mirror",
  description: "Make a folder match a selection of the library.",
  input: {
    selection,
    to,
    firmware: Flag.toggle("--firmware", "Also mirror the firmware of the selected ROMs' platforms."),
    folders,
    regions,
    matchNames: Flag.toggle("--match-names", "For --region, ROMs without a metadata match are siblings by name."),
    prune: Flag.toggle("--prune", "Remove files that the mirror wrote, if unchanged and no longer selected."),
    quick: Flag.toggle("--quick", "Ask the server only for what has changed, and list in full once a week."),
    dryRun: Flag.toggle("--dry-run", "Print the plan, and write nothing."),
    names,
    downloads,
    ...common,
  },
  run: (flags) =>
    Effect.gen(function* () {
      const { dryRun, firmware, folders, json, names, prune, quick, regions } = flags
      const selection = yield* selectionOf(flags.selection, { folders })
      const directory = yield* directoryOf(flags.to)
      const { verify } = flags.downloads
      const run = Mirror.run({
        selection,
        directory,
        firmware,
        folders,
        regions,
        matchNames: flags.matchNames,
        prune,
        quick,
        dryRun,
        names,
        verify,
      })
      const events = yield* countListed(run, (event) => (event._tag === "Listing" ? event.roms : 0))
      yield* reportMirror(events, { directory, dryRun, json })
    }).pipe(Effect.provide(NodeRomm.layer(withDownloads(flags)))),
})
