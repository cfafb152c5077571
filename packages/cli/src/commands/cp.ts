import * as Effect from "effect/Effect"
import * as Media from "#media/Media"
import { MediaRegistry } from "#media/MediaRegistry"
import * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import * as Operand from "../commandLine/Operand.js"
import * as Value from "../commandLine/Value.js"
import { CommandError } from "../errors.js"
import { common, layerOptionsOf } from "../flags/common.js"
import { downloads } from "../flags/transfer.js"
import { locatorOf, withMedia } from "../mediaOperands.js"
import { reportCopy } from "../reports/copy.js"

export const cp: Command.Command = Command.make({
  name: "cp",
  description: "Copy a file or a directory between disk, server and the web.",
  input: {
    from: Operand.required(
      Value.file("FROM"),
      "A path or URI. A directory is copied whole; end it in /. for just what it holds.",
    ),
    to: Operand.required(Value.file("TO"), "A directory that gets the copy, or else the name of the copy."),
    overwrite: Flag.toggle("--overwrite", "Replace files that exist. On disk, the old ones are kept."),
    skipExisting: Flag.toggle("--skip-existing", "Leave files that exist as they are."),
    downloads,
    ...common,
  },
  run: (flags) =>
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
      yield* reportCopy(flags, (observers) => Media.copy(from, to, { ...options, ...observers, keepReplaced: true }))
    }).pipe(withMedia([flags.from, flags.to], layerOptionsOf(flags))),
})
