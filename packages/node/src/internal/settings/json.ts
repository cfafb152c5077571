/** Reads JSON settings files, with errors that never quote their contents. */
import type * as FileSystem from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as ParseResult from "effect/ParseResult"
import * as Schema from "effect/Schema"
import type { SettingsError } from "#client/SettingsError"
import { decodeText, parseObject, readOptional } from "#client/shared/SmallFile"
import { from } from "#client/shared/Variables"
import { nestsWithin } from "#http/shared/Json"
import * as Limits from "#storage/shared/Limits"

export type JsonObject = Readonly<Record<string, unknown>>

const parse = (text: string): Either.Either<JsonObject, string> =>
  Either.filterOrLeft(
    parseObject(text.trim() === "" ? "{}" : text),
    (json) => nestsWithin(json, Limits.settingsDepth),
    () => `it nests more than ${Limits.settingsDepth} levels deep`,
  )

/** The object in a JSON file. A missing or blank file reads as an empty one. */
export const readJsonObject = (path: string): Effect.Effect<JsonObject, SettingsError, FileSystem.FileSystem> =>
  Effect.flatMap(readOptional(path), (bytes = new Uint8Array()) => from(path, Either.flatMap(decodeText(bytes), parse)))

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
