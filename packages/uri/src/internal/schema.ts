import * as Either from "effect/Either"
import * as ParseResult from "effect/ParseResult"
import * as Schema from "effect/Schema"
import type { Result } from "./failure.js"

/** The Schema between a value and its text. Its errors give the parser's reason in place of the input. */
export const fromString = <A>(
  name: string,
  is: (value: unknown) => value is A,
  parse: (text: string) => Result<A>,
  format: (value: A) => string,
): Schema.Schema<A, string> =>
  Schema.transformOrFail(Schema.String, Schema.declare(is, { identifier: `${name}FromSelf`, pretty: () => String }), {
    strict: true,
    decode: (text, _, ast) => Either.mapLeft(parse(text), (error) => new ParseResult.Type(ast, text, error.message)),
    encode: (value) => Either.right(format(value)),
  }).annotations({ identifier: name })
