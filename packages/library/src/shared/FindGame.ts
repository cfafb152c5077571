/** From the path of a game on the device to its ROM. */
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Platforms from "#client/generated/Platforms"
import type { Rom } from "#client/generated/Roms"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { candidates, searchTermOf } from "#client/shared/RomSearch"
import { fold, localName, portable, posix, tagged } from "#storage/shared/Names"
import { InvalidSelection } from "../LibraryError.js"
import type { LocalGame, Options } from "../LocalGame.js"
import { romPathOf } from "./LibraryLayout.js"

/** How far above a file its ROM's folder is looked for. */
const maxDepth = 3

/** What a playlist or a zip that stands for a ROM's folder adds to its name. */
const added = /\.(m3u|zip)$/i

const isCalled = (name: string, local: string): boolean =>
  [name, localName(name, portable), tagged(name, portable), tagged(name, posix)].some(
    (each) => fold(each) === fold(local),
  )

/** The ROM whose own path is the end of `parts`, and the position of its platform's folder there. */
const matchOf = (rom: Rom, parts: ReadonlyArray<string>) => {
  const path = romPathOf(rom)
  const at = parts.length - path.length - 1
  const isFolder = rom.files.some(({ file_name }) => file_name !== rom.fs_name)
  const fits = (name: string, index: number) => {
    const local = parts[at + 1 + index] ?? ""
    return isCalled(name, local) || (isFolder && isCalled(name, local.replace(added, "")))
  }
  return at >= 0 && path.every(fits) ? [{ rom, at }] : []
}

/** Searches for the file's name, then for those of the folders above it. */
export const findGame = (
  path: string,
  { directory, folders = {} }: Options,
): Effect.Effect<LocalGame & { readonly rom: Rom }, InvalidSelection | RommError, RommClient | Path> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const { isAbsolute, parse, relative, resolve, sep } = yield* Path
    const fail = (problem: string) => new InvalidSelection({ message: `${path} ${problem}` })
    const top = directory === undefined ? parse(resolve(path)).root : resolve(directory)
    const below = relative(top, resolve(path))
    const parts = below.split(sep)
    if (parts[0] === ".." || isAbsolute(below)) return yield* fail(`is not in ${top}. Name the folder that holds it.`)

    const platforms = yield* romm.call(Platforms.list())
    const namesOf = (slugs: ReadonlyArray<string>) =>
      [...slugs, ...slugs.flatMap((slug) => (Object.hasOwn(folders, slug) ? (folders[slug] ?? []) : []))].map(fold)
    const taken = new Set(platforms.flatMap(({ fs_slug, slug }) => namesOf([fs_slug, slug])))

    for (let end = parts.length; end > Math.max(parts.length - 1 - maxDepth, 1); end--) {
      const upTo = parts.slice(0, end)
      const found = yield* candidates(romm, searchTermOf((upTo.at(-1) ?? "").replace(added, ""))).pipe(
        Stream.mapConcat((rom) => matchOf(rom, upTo)),
        Stream.filter(({ at }) => directory === undefined || at === 0),
        Stream.runCollect,
      )
      const all = [...new Map([...found].map((match) => [match.rom.id, match])).values()]
      const folderAt = (at: number) => fold(parts[at] ?? "")
      const narrow = (matches: typeof all, keep: (match: (typeof all)[number]) => boolean) =>
        matches.some(keep) ? matches.filter(keep) : matches
      const inOwn = all.filter(({ rom, at }) =>
        namesOf([rom.platform_fs_slug, rom.platform_slug]).includes(folderAt(at)),
      )
      // A folder that no platform is known by can hold a game of any.
      const possible = inOwn.length > 0 ? inOwn : all.filter(({ at }) => !taken.has(folderAt(at)))
      const exact = narrow(possible, ({ rom }) => rom.fs_name.normalize() === upTo.at(-1)?.normalize())
      const own = narrow(exact, ({ rom, at }) => fold(rom.platform_fs_slug) === folderAt(at))
      const [match, ...rivals] = narrow(own, ({ rom }) => !rom.missing_from_fs)
      if (match === undefined) continue
      if (rivals.length > 0) {
        const names = [match, ...rivals].map(({ rom }) => `${rom.platform_fs_slug}/${romPathOf(rom).join("/")}`)
        return yield* fail(`could be ${names.join(" or ")}. Say which platform its folder holds, or give the ROM's id.`)
      }
      const { rom, at } = match
      return { rom, rom_id: rom.id, directory: resolve(top, ...parts.slice(0, at)), file: parts.slice(at).join("/") }
    }
    return yield* fail("is no ROM on the server. Give a game's path in its platform's folder, or the ROM's id.")
  })
