/** Reads JSON settings files, with errors that never quote their contents. */
import type * as FileSystem from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as ParseResult from "effect/ParseResult"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import type { SettingsError } from "#client/SettingsError"
import { decodeText, readOptional } from "#client/shared/SmallFile"
import { from } from "#client/shared/Variables"
import { nestsWithin } from "#http/shared/Json"
import * as Limits from "#storage/shared/Limits"

/** A JSON object as it stands in a file. */
export type JsonObject = Readonly<Record<string, unknown>>

// The messages of JSON.parse and of Schema quote the text near the fault, and these files hold secrets.
const parse = (text: string): Either.Either<JsonObject, string> =>
  Either.try({
    try: (): unknown => JSON.parse(text),
    catch: (error) => {
      const position = /at position (\d+)/.exec(String(error))?.[1]
      const line = position === undefined ? "" : ` at line ${text.slice(0, Number(position)).split("\n").length}`
      return `it is not valid JSON${line} (no comments or trailing commas, and \\\\ for each backslash)`
    },
  }).pipe(
    Either.filterOrLeft(Predicate.isRecord, () => "it must hold one JSON object"),
    Either.filterOrLeft(
      (json) => nestsWithin(json, Limits.settingsDepth),
      () => `it nests more than ${Limits.settingsDepth} levels deep`,
    ),
  )

/** The object in a JSON file. A missing or blank file reads as an empty one. */
export const readJsonObject = (path: string): Effect.Effect<JsonObject, SettingsError, FileSystem.FileSystem> =>
  Effect.flatMap(readOptional(path), (bytes = new Uint8Array()) =>
    from(
      path,
      Either.flatMap(decodeText(bytes), (text) => parse(text.trim() === "" ? "{}" : text)),
    ),
  )

/** Decodes a file's object. A refusal names the key at fault and never its value. */
export const decodeJson = <A, I>(schema: Schema.Schema<A, I>, json: JsonObject): Either.Either<A, string> =>
  Either.mapLeft(Schema.decodeUnknownEither(schema)(json), (error) => {
    const [issue] = ParseResult.ArrayFormatter.formatErrorSync(error)
    const key = JSON.stringify(issue?.path.join("."))
    if (issue?._tag === "Missing") return `${key} is missing`
    const expected = /^Expected (string|number|boolean|1),/.exec(issue?.message ?? "")?.[1]
    return `${key} has the wrong type${expected === undefined ? "" : ` (expected ${expected})`}`
  })

/** A key that may be absent or `null`. */
export const optionalKey = <A, I>(
  schema: Schema.Schema<A, I>,
): Schema.optionalWith<Schema.Schema<A, I>, { nullable: true }> => Schema.optionalWith(schema, { nullable: true })

/** Text, or `undefined` if it is blank. */
export const unlessBlank = (text: string | undefined): string | undefined => (text?.trim() ? text : undefined)
