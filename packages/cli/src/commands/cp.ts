import * as Command from "@effect/cli/Command"
import * as Effect from "effect/Effect"
import * as Media from "#media/Media"
import { MediaRegistry } from "#media/MediaRegistry"
import { followCopy } from "../copyReport.js"
import { common, toggle } from "../flags.js"
import { locatorOf, place, withMedia } from "../media.js"
import { CommandError } from "../output.js"
import type { Subcommand } from "../subcommand.js"
import { downloads, withDownloads } from "../transferFlags.js"

const flags = {
  from: place("FROM", "A path or URI. A directory is copied whole; end it in /. for just what it holds."),
  to: place("TO", "A directory that gets the copy, or else the name of the copy."),
  overwrite: toggle("overwrite", "Replace files that exist."),
  skipExisting: toggle("skip-existing", "Leave files that exist as they are."),
  downloads,
  ...common,
}

/** `romm cp`. */
export const cp: Subcommand<"cp", typeof flags> = Command.make("cp", flags, (flags) =>
  Effect.gen(function* () {
    const { overwrite, skipExisting } = flags
    if (overwrite && skipExisting)
      return yield* new CommandError({ message: "Give --overwrite or --skip-existing, not both." })
    const source = flags.from.replace(/(?<=\/)\.\/*$/, "")
    const [from, to] = [yield* locatorOf(source), yield* locatorOf(flags.to)]
    const isContents = source !== flags.from || /(^|\/)\.\.?\/*$|#!\/$/.test(source)
    yield* (yield* MediaRegistry).providerFor(to, "sink")
    const isDirectory = yield* Media.isDirectory(to)
    const into = !isContents && (isDirectory || (flags.to.endsWith("/") && !(yield* Media.isDirectory(from))))
    const options = { recursive: true, into, overwrite, skipExisting, concurrency: flags.downloads.concurrency }
    yield* followCopy(flags, (observers) => Media.copy(from, to, { ...options, ...observers })).pipe(
      Effect.catchTag(
        "AlreadyExists",
        ({ message }) =>
          new CommandError({ message: `${message.replace(/\.$/, "")}, with --skip-existing or --overwrite.` }),
      ),
    )
  }).pipe(withMedia([flags.from, flags.to], withDownloads(flags))),
).pipe(Command.withDescription("Copy a file or a directory between disk, server and the web."))
