/** A device's profile: the file `.romm/device.json`, which a person may edit. */

import * as Either from "effect/Either"
import * as ParseResult from "effect/ParseResult"
import * as Schema from "effect/Schema"
import { parseObject } from "#client/shared/SmallFile"
import type { Selection } from "#library/Library"
import type { Place } from "./Frontend.js"

/** What a device holds, and where. Paths are absolute, or start at the device's folder or at `~`. */
export interface Profile {
  /** The device's name in RomM. Default: its folder's name, its frontend and a tag, such as `SHARE (batocera 3f9a)`. */
  readonly name?: string | undefined
  /** A frontend's `name`. */
  readonly frontend: string
  readonly selection: Selection
  /** Of a game's versions, only those of the first of these regions that it has. */
  readonly regions?: ReadonlyArray<string> | undefined
  /** Whether games that leave the selection leave the device. Default: true. */
  readonly prune?: boolean | undefined
  /** Default: the frontend's. */
  readonly paths?: { readonly [P in Place]?: string | undefined } | undefined
  /** A `retroarch.cfg`, which says where saves go. */
  readonly retroarch?: string | undefined
  /** Folder names in place of the frontend's, by a platform's slug or its folder on the server. */
  readonly folders?: Readonly<Record<string, string>> | undefined
  /** The games' folder as the device sees it, for lists that hold absolute paths and are written on another machine. */
  readonly gamesOnDevice?: string | undefined
}

const version = 1

const schema = Schema.suspend(() => {
  const text = Schema.String.pipe(Schema.pattern(/^[^\0]*\S[^\0]*$/, { message: () => "Expected text," }))
  const optional = <A, I>(schema: Schema.Schema<A, I>) => Schema.optionalWith(schema, { exact: true })
  const [path, list, flag] = [optional(text), optional(Schema.Array(text)), optional(Schema.Boolean)]
  return Schema.Struct({
    name: optional(text),
    frontend: text,
    selection: Schema.Struct({
      all: flag,
      collection: optional(text),
      platforms: list,
      roms: optional(Schema.Array(Schema.Int)),
      search: optional(text),
      hidden: flag,
    }),
    regions: list,
    prune: flag,
    paths: optional(Schema.Struct({ games: path, firmware: path, lists: path, covers: path, saves: path })),
    retroarch: path,
    folders: optional(Schema.Record({ key: Schema.String, value: text })),
    gamesOnDevice: path,
  })
})

const problemOf = (error: ParseResult.ParseError): string => {
  const [issue] = ParseResult.ArrayFormatter.formatErrorSync(error)
  const key = JSON.stringify(issue?.path.join("."))
  if (issue?._tag === "Missing") return `${key} is missing`
  if (issue?._tag === "Unexpected") return `${key} ${issue.message}`
  const kinds = { Readonly: "a list in [ ]", "{": "an object in { }", boolean: "true or false", number: "a number" }
  const kind = Object.entries(kinds).find(([start]) => issue?.message.startsWith(`Expected ${start}`))?.[1]
  return `${key} must be ${kind ?? "text in quotes that is not blank"}`
}

/** Reads a profile's text, or says in a clause what is wrong. An unknown key is refused: it may be a mistyped `prune`. */
export const parse = (text: string): Either.Either<Profile, string> =>
  Either.gen(function* () {
    const { version: found, ...rest } = yield* parseObject(text, (_, value) => value ?? undefined)
    if (typeof found === "number" && found > version) return yield* Either.left("a newer romm-effect wrote it; upgrade")
    if (found !== version) return yield* Either.left(`"version" must be ${version}`)
    const decoded = Schema.decodeUnknownEither(schema, { onExcessProperty: "error" })(rest)
    const profile = yield* Either.mapLeft(decoded, problemOf)
    const { all, collection, platforms, roms, search } = profile.selection
    if (all || collection || search || platforms?.length || roms?.length) return profile
    return yield* Either.left(
      '"selection" names no games; give it "collection", "platforms", "search", "roms" or "all"',
    )
  })

/** A profile's text. */
export const format = (profile: Profile): string => `${JSON.stringify({ version, ...profile }, null, 2)}\n`
