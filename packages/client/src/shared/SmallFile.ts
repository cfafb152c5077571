/** Reading a small text file that a person wrote, such as settings or a token. */

import type { PlatformError } from "@effect/platform/Error"
import type * as FileSystem from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import * as LimitedRead from "#storage/shared/LimitedRead"
import * as Limits from "#storage/shared/Limits"
import { encodingOf } from "#storage/shared/Text"
import { SettingsError } from "../SettingsError.js"
import { from } from "./Variables.js"

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark. */
export const decodeText = (bytes: Uint8Array): Either.Either<string, string> => {
  const problem = () => "it is neither UTF-8 nor UTF-16 text; save it as UTF-8"
  return Either.try({
    try: () => new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes),
    catch: problem,
  }).pipe(Either.filterOrLeft((text) => !text.includes("\0"), problem))
}

/** Parses one JSON object. The message of `JSON.parse` is not passed on, since it quotes text that may be a secret. */
export const parseObject = (
  text: string,
  reviver?: (key: string, value: unknown) => unknown,
): Either.Either<Readonly<Record<string, unknown>>, string> =>
  Either.try({
    try: (): unknown => JSON.parse(text, reviver),
    catch: (error) => {
      const position = /at position (\d+)/.exec(String(error))?.[1]
      const line = position === undefined ? "" : ` at line ${text.slice(0, Number(position)).split("\n").length}`
      return `it is not valid JSON${line} (no comments or trailing commas, and \\\\ for each backslash)`
    },
  }).pipe(Either.filterOrLeft(Predicate.isRecord, () => "it must hold one JSON object"))

const unreadable = (error: PlatformError): string =>
  error._tag === "SystemError" && error.reason === "PermissionDenied"
    ? "this user may not read it"
    : `it cannot be read (${error.description ?? error.message})`

/** A small file or a pipe; `undefined` if there is none. */
export const readOptional = (
  path: string,
): Effect.Effect<Uint8Array | undefined, SettingsError, FileSystem.FileSystem> =>
  LimitedRead.readFile(path, Limits.smallFileBytes, { pipes: true }).pipe(
    Effect.catchTag("ReadRefused", ({ message }) => from(path, Either.left(message))),
    Effect.catchTag("SystemError", "BadArgument", (error) =>
      // BadResource: a part of the path is not a folder, as under HOME=/dev/null.
      error._tag === "SystemError" && (error.reason === "NotFound" || error.reason === "BadResource")
        ? Effect.succeed(undefined)
        : new SettingsError({ source: path, problem: unreadable(error) }),
    ),
  )

/** The same, for a file that a setting names and that must therefore exist. */
export const readNamed = (path: string): Effect.Effect<Uint8Array, SettingsError, FileSystem.FileSystem> =>
  Effect.flatMap(readOptional(path), (bytes) =>
    bytes === undefined ? new SettingsError({ source: path, problem: "there is no such file" }) : Effect.succeed(bytes),
  )
