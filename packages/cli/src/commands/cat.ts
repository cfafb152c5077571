import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { findFile } from "#media/shared/Lookup"
import { shown } from "#media/shared/MediaAddress"
import { readRange } from "#media/shared/MediaBytes"
import * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import * as Operand from "../commandLine/Operand.js"
import * as Value from "../commandLine/Value.js"
import { CommandError } from "../errors.js"
import { common } from "../flags/common.js"
import { locatorOf, withMedia } from "../mediaOperands.js"
import { write } from "../terminal/output.js"

type Range = { readonly start: number; readonly end: number } | { readonly last: number }

const number = "(\\d{1,15}|0x[\\da-f]{1,12})"

const parseRange = (text: string): Option.Option<Range> => {
  const [, from, to] = new RegExp(`^${number}?-${number}?$`, "i").exec(text) ?? []
  if (from === undefined) return Number(to) > 0 ? Option.some({ last: Number(to) }) : Option.none()
  const range = { start: Number(from), end: Number(to ?? Infinity) + 1 }
  return range.start < range.end ? Option.some(range) : Option.none()
}

export const cat: Command.Command = Command.make({
  name: "cat",
  description: "Write a file, or a range of it, to stdout.",
  input: {
    uri: Operand.required(
      Value.file("URI"),
      "A path, or a URI such as romm:///gb/Game.gb or https://example.com/a.zip#!/b.",
    ),
    range: Flag.optional(
      "--range",
      Value.make("FROM-TO", "bytes such as 0-15, 0x100-0x14f, 512- or -16", parseRange),
      "Only these bytes, with both ends, as in HTTP.",
    ),
    server: common.server,
  },
  run: ({ range, server, uri }) =>
    Effect.gen(function* () {
      const { address, item } = yield* findFile(yield* locatorOf(uri))
      const name = shown(address)
      const { size = Infinity } = item
      const { start, end } =
        range && "last" in range ? { start: Math.max(size - range.last, 0), end: size } : (range ?? {})
      if (start === Infinity)
        return yield* new CommandError({ message: `${name} has no known size to count back from.` })
      if (start !== undefined && start >= size) {
        return yield* new CommandError({ message: `${name} has ${size} bytes, so that range is past its end.` })
      }
      yield* Stream.runForEach(readRange(name, item, start, end), (bytes) => write("stdout", bytes))
    }).pipe(withMedia([uri], server)),
})
