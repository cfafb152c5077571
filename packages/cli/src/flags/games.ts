/** The flags that select ROMs. `--rom` names one by its id or by the path of its game. */

import type { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import type { SettingsError } from "#client/SettingsError"
import type * as Library from "#library/Library"
import type { InvalidSelection } from "#library/LibraryError"
import * as LocalGame from "#library/LocalGame"
import { expandHome } from "#node/shared/SettingsPaths"
import * as Flag from "../commandLine/Flag.js"
import * as Input from "../commandLine/Input.js"
import * as Value from "../commandLine/Value.js"

/** An id, or a path. */
export type RomName = number | string

/** A bare word is neither: it is more likely a mistyped id or a title than a game's folder. */
export const romName: Value.Value<RomName> = {
  placeholder: "ID",
  expected: "ids, as `romm roms` lists them, or paths of games, such as gb/Quest.gb",
  parse: (text) =>
    /^\d+$/.test(text) ? Option.some(Number(text)) : Option.liftPredicate(text, () => /[\\/]|\.\D/.test(text)),
  completion: "files",
}

/** A comma separates ids, but is a part of a path. */
const several: Value.Value<ReadonlyArray<RomName>> = {
  ...romName,
  suggested: true,
  parse: (text) =>
    Option.all((/^[\d\s,]+$/.test(text) ? text.split(",") : [text]).map((word) => romName.parse(word.trim()))),
}

/** `--rom`, for any number of ROMs. */
export const romNames = (description: string): Input.Input<ReadonlyArray<RomName>> =>
  Input.map(Flag.repeated("--rom", several, description), (names) => names.flat())

/** The id of a ROM that was named either way. */
export const romIdOf = (
  name: RomName,
  options?: LocalGame.Options,
): Effect.Effect<number, InvalidSelection | SettingsError | RommError, RommClient | Path> =>
  typeof name === "number"
    ? Effect.succeed(name)
    : expandHome(name).pipe(
        Effect.flatMap((path) => LocalGame.find(path, options)),
        Effect.map(({ rom_id }) => rom_id),
      )

/** A selection whose ROMs may still be named by path. */
export interface SelectionFlags extends Omit<Library.Selection, "roms"> {
  readonly roms: ReadonlyArray<RomName>
}

/** The selection, with the id of each ROM. */
export const selectionOf = (
  flags: SelectionFlags,
  options?: LocalGame.Options,
): Effect.Effect<Library.Selection, InvalidSelection | SettingsError | RommError, RommClient | Path> =>
  Effect.map(
    Effect.forEach(flags.roms, (name) => romIdOf(name, options)),
    (roms) => ({ ...flags, roms }),
  )

/** `--rom`, `--platform`, `--collection`, `--search`, `--all` and `--hidden`. */
export const selection: Input.Input<SelectionFlags> = Input.all({
  roms: romNames("ROMs by id, or by the path of a copy here."),
  platforms: Flag.repeated("--platform", Value.suggested(Value.text("SLUG")), "The ROMs of these platforms."),
  collection: Flag.optional("--collection", Value.text("NAME"), "The ROMs of a regular, smart or virtual collection."),
  search: Flag.optional("--search", Value.suggested(Value.text("TEXT")), "The ROMs with this text in their name."),
  all: Flag.toggle("--all", "Every ROM."),
  hidden: Flag.toggle("--hidden", "Also the ROMs that you have hidden in RomM."),
})
