import * as Options from "@effect/cli/Options"
import * as Either from "effect/Either"
import { complaint, repeated } from "./flags.js"

const parseFolders = (mappings: ReadonlyArray<string>) =>
  Either.all(
    mappings.map((text) => {
      const [, slug, folder] = /^([^=]+)=(.+)$/s.exec(text) ?? []
      return slug && folder
        ? Either.right([slug, folder] as const)
        : Either.left(complaint("--map takes a platform and a folder, such as psx=PS."))
    }),
  ).pipe(Either.map((pairs) => Object.fromEntries(pairs)))

/** `--map`. */
export const folders: Options.Options<Readonly<Record<string, string>>> = Options.mapEffect(
  repeated(Options.text("map"), "SLUG=FOLDER", "Give a platform's folder another name."),
  parseFolders,
)

/** `--dir`. `content` says what the folder holds. */
export const dir = (content: string): Options.Options<string> =>
  Options.text("dir").pipe(
    Options.withPseudoName("DIR"),
    Options.withDescription(`The folder of ${content}, with one folder a platform.`),
  )
