import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Mirror from "#mirror/Mirror"
import type * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import { folders } from "../flags/folders.js"
import { selection, selectionOf } from "../flags/games.js"
import { consent, directoryOf, downloads, names, regions, to } from "../flags/transfer.js"
import { countListed } from "../librarySize.js"
import * as PrunedFolders from "../prunedFolders.js"
import { reportMirror } from "../reports/mirror.js"
import { serverCommand } from "../serverCommand.js"

export const mirror: Command.Command = serverCommand({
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
    keepChanged: Flag.toggle("--keep-changed", "Keep files that were changed here, instead of replacing them."),
    consent,
    quick: Flag.toggle("--quick", "Ask the server only for what has changed, and list in full once a week."),
    dryRun: Flag.toggle("--dry-run", "Print the plan, and write nothing."),
    names,
    downloads,
  },
  run: ({ consent, downloads, json, server: _, to, ...flags }) =>
    Effect.gen(function* () {
      const selection = yield* selectionOf(flags.selection, { folders: flags.folders })
      const directory = yield* directoryOf(to)
      if (flags.prune && !consent.allowEmptyFolder) yield* PrunedFolders.refuseUnmounted(directory)
      const run = Stream.tap(
        Mirror.run({ ...flags, ...consent, selection, directory, verify: downloads.verify }),
        (event) =>
          event._tag === "Planned" && flags.prune && !flags.dryRun
            ? PrunedFolders.note(directory, event.plan.roms)
            : Effect.void,
      )
      const events = yield* countListed(run, (event) => (event._tag === "Listing" ? event.roms : 0))
      yield* reportMirror(events, { directory, dryRun: flags.dryRun, json })
    }),
})
