import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Order from "effect/Order"
import * as Stream from "effect/Stream"
import * as Media from "#media/Media"
import { type Address, namesUnder, parse } from "#media/shared/MediaAddress"
import { byName } from "#media/shared/Navigation"
import * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import * as Operand from "../commandLine/Operand.js"
import * as Value from "../commandLine/Value.js"
import { AlreadyReported, CommandError } from "../errors.js"
import { common } from "../flags/common.js"
import { locatorOf, withMedia } from "../mediaOperands.js"
import { bytes } from "../terminal/format.js"
import { printJson, printStderr, printTable } from "../terminal/output.js"

const notListable = new CommandError({
  message: "A web address has no listing. Name a file, or a zip with #!/ after it.",
})

const printEntries = (root: Address, entries: Iterable<Media.Entry>) => {
  const rows = [...entries].map((entry) => {
    const names = Either.getOrUndefined(Either.map(parse(entry.uri), (address) => namesUnder(root, address)))
    return { ...entry, names: names?.length ? names : [entry.name] }
  })
  return printTable(rows.sort(Order.mapInput(Order.array(byName), ({ names }) => names)), false, {
    KIND: ({ kind }) => kind,
    SIZE: ({ size }) => (size === undefined ? "" : bytes(size)),
    NAME: ({ kind, names }) => names.join("/") + (kind === "directory" ? "/" : ""),
  })
}

export const ls: Command.Command = Command.make({
  name: "ls",
  description: "List a directory on disk, on the server or in a zip.",
  input: {
    uri: Operand.required(Value.file("URI"), "A path, or a URI such as romm:///gb or file:///games.zip#!/."),
    recursive: Flag.toggle("--recursive", "Also list what the directories hold."),
    ...common,
  },
  run: ({ json, recursive, server, uri }) =>
    Effect.gen(function* () {
      const locator = yield* locatorOf(uri)
      const root = yield* parse(locator)
      const problems: Array<string> = []
      const noteProblem = ({ metadata }: Media.Entry) =>
        Effect.sync(() => typeof metadata?.unusable === "string" && problems.push(`romm: ${metadata.unusable}`))
      const entries = Stream.catchSome(Media.children(locator, { recursive }), (error) =>
        error._tag === "BadReference" && error.reason === "NotDirectory"
          ? Option.some(
              Effect.filterOrFail(
                Media.stat(locator),
                ({ name }) => name !== "",
                () => notListable,
              ),
            )
          : Option.none(),
      ).pipe(Stream.tap(noteProblem))
      // `String(uri)` hides a password in the URI.
      if (json) yield* Stream.runForEach(entries, (entry) => printJson({ ...entry, uri: String(entry.uri) }))
      else yield* printEntries(root, yield* Stream.runCollect(entries))
      if (problems.length > 0) yield* Effect.zipRight(printStderr(...problems), new AlreadyReported())
    }).pipe(withMedia([uri], server)),
})
