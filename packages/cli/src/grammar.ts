import * as CliConfig from "@effect/cli/CliConfig"
import * as Descriptor from "@effect/cli/CommandDescriptor"
import type { HelpDoc } from "@effect/cli/HelpDoc"
import type { Span } from "@effect/cli/HelpDoc/Span"

/** What a command accepts, read back from its declaration. */
export interface Grammar {
  readonly name: string
  readonly description: string
  readonly operands: ReadonlyArray<Entry>
  readonly flags: ReadonlyArray<Entry>
  readonly subcommands: ReadonlyArray<Grammar>
}

/** A flag or an operand. */
export interface Entry {
  readonly name: string
  /** What stands for a flag's value. Empty if it takes none. */
  readonly value: string
  readonly repeats: boolean
  readonly required: boolean
  readonly description: string
}

const textOf = (span: Span): string =>
  span._tag === "Sequence"
    ? textOf(span.left) + textOf(span.right)
    : typeof span.value === "string"
      ? span.value
      : textOf(span.value)

const blocksOf = (doc: HelpDoc): ReadonlyArray<HelpDoc> =>
  doc._tag === "Sequence" ? [...blocksOf(doc.left), ...blocksOf(doc.right)] : [doc]

/** The plain text of each paragraph. */
export const paragraphsOf = (doc: HelpDoc): ReadonlyArray<string> =>
  blocksOf(doc).flatMap((block) => (block._tag === "Paragraph" ? [textOf(block.value)] : []))

const entryOf = ([term, doc]: readonly [Span, HelpDoc]): Entry => {
  const written = textOf(term)
  const once = written.replace(/(\.\.\.| \d\+)$/, "")
  const [name = "", value = ""] = once.split(/ (.*)/)
  // The first paragraph names the type, and the later ones say "optional" or "repeated".
  const [, description = "", ...remarks] = paragraphsOf(doc)
  const required = !remarks.some((remark) => /optional|zero or more/.test(remark))
  return { name, value, repeats: once !== written, required, description }
}

const config = CliConfig.make({ showBuiltIns: false })

/** The grammar of a command and of those directly under it. */
export const grammarOf = (command: Descriptor.Command<unknown>): Grammar => {
  const doc = Descriptor.getHelp(command, config)
  const entries = blocksOf(doc).flatMap((block) =>
    block._tag === "DescriptionList" ? block.definitions.map(entryOf) : [],
  )
  const [name = ""] = Descriptor.getNames(command)
  return {
    name,
    description: paragraphsOf(doc)[0] ?? "",
    operands: entries.filter((entry) => !entry.name.startsWith("-")),
    flags: entries.filter((entry) => entry.name.startsWith("-")),
    subcommands: Array.from(Descriptor.getSubcommands(command))
      .filter(([child]) => child !== name)
      .sort(([a], [b]) => a.localeCompare(b))
      .map(([, child]) => grammarOf(child)),
  }
}
