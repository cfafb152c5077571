import * as Effect from "effect/Effect"
import { platformId } from "#client/shared/PlatformLookup"
import * as Upload from "#library/Upload"
import type * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import * as Operand from "../commandLine/Operand.js"
import * as Value from "../commandLine/Value.js"
import { CommandError } from "../errors.js"
import { parseRate } from "../flags/quantities.js"
import { reportUploads } from "../reports/upload.js"
import { serverCommand } from "../serverCommand.js"

export const upload: Command.Command = serverCommand({
  name: "upload",
  description: "Upload files to a platform, in chunks.",
  input: {
    files: Operand.oneOrMore(Value.file("FILE"), "The files to send."),
    platform: Flag.required("--platform", Value.text("SLUG"), "The platform whose folder gets the files."),
    name: Flag.optional("--name", Value.text("NAME"), "Another name for the file on the server."),
    chunkSize: Flag.optional(
      "--chunk-size",
      Value.make("SIZE", "a size such as 512k or 16M", parseRate),
      "The most to send in one request, up to 64M. Default: 8M.",
    ),
  },
  run: (flags) =>
    Effect.gen(function* () {
      const { files, name, chunkSize } = flags
      if (name !== undefined && files.length > 1) return yield* new CommandError({ message: "--name takes one file." })
      const options = {
        platform: yield* platformId(flags.platform),
        name,
        chunkSize,
        idleTimeout: flags.server.timeout,
      }
      yield* reportUploads(files, flags.json, (path) =>
        Effect.map(Upload.file(path), (source) => Upload.events(source, options)),
      )
    }),
})
