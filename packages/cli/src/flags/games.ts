/** `--rom`, which names a ROM by its id or by the path of its game. */
import type { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import type { SettingsError } from "#client/SettingsError"
import type { InvalidSelection } from "#library/LibraryError"
import * as LocalGame from "#library/LocalGame"
import { expandHome } from "#node/shared/SettingsPaths"
import * as Flag from "../commandLine/Flag.js"
import * as Input from "../commandLine/Input.js"
import type * as Value from "../commandLine/Value.js"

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
