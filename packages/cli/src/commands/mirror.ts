import * as Command from "@effect/cli/Command"
import * as Options from "@effect/cli/Options"
import * as Effect from "effect/Effect"
import * as NodeRomm from "#node/NodeRomm"
import * as Mirror from "#romm/Mirror"
import { common, repeated, toggle } from "../flags.js"
import { folders } from "../folderFlags.js"
import { followMirror } from "../mirrorReport.js"
import type { Subcommand } from "../subcommand.js"
import { directoryOf, downloads, names, selection, to, withDownloads } from "../transferFlags.js"

const flags = {
  selection,
  to,
  firmware: toggle("firmware", "Also mirror the firmware of the selected ROMs' platforms."),
  folders,
  regions: repeated(Options.text("region"), "NAME", "Of a game's siblings, take the first of these regions.").pipe(
    Options.map((regions) => regions.flatMap((list) => list.split(","))),
  ),
  prune: toggle("prune", "Remove files that the mirror wrote, if unchanged and no longer selected."),
  dryRun: toggle("dry-run", "Print the plan, and write nothing."),
  names,
  downloads,
  ...common,
}

/** `romm mirror`. */
export const mirror: Subcommand<"mirror", typeof flags> = Command.make("mirror", flags, (flags) =>
  Effect.gen(function* () {
    const { dryRun, firmware, folders, json, names, prune, regions, selection } = flags
    const directory = yield* directoryOf(flags.to)
    const { verify } = flags.downloads
    const events = Mirror.run({ selection, directory, firmware, folders, regions, prune, dryRun, names, verify })
    yield* followMirror(events, { directory, dryRun, json })
  }).pipe(Effect.provide(NodeRomm.layer(withDownloads(flags)))),
).pipe(Command.withDescription("Make a folder match a selection of the library."))
