import * as Option from "effect/Option"
import * as Flag from "../commandLine/Flag.js"
import * as Input from "../commandLine/Input.js"
import * as Value from "../commandLine/Value.js"

/** A name for each of some platforms, by slug. */
type ByPlatform = Readonly<Record<string, string>>

const parsePair = (text: string): Option.Option<readonly [string, string]> => {
  const [, slug, name] = /^([^=]+)=(.+)$/s.exec(text) ?? []
  return slug && name ? Option.some([slug, name]) : Option.none()
}

const folder = Value.make("SLUG=FOLDER", "a platform and a folder, such as psx=PS", parsePair)
const core = Value.make("SLUG=CORE", "a platform and a core, such as gb=Gambatte", parsePair)

export const folders: Input.Input<ByPlatform> = Input.map(
  Flag.repeated("--map", folder, "Give a platform's folder another name."),
  Object.fromEntries,
)

export const cores: Input.Input<ByPlatform> = Input.map(
  Flag.repeated("--core", core, "The core that runs a platform, where saves are sorted by core."),
  Object.fromEntries,
)

/** `--dir`. `content` says what the folder holds. */
export const dir = (content: string): Input.Input<string> =>
  Flag.required(["--dir", "--to"], Value.folder, `The folder of ${content}, with one folder a platform.`)
