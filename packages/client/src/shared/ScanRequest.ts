/** A scan's payload. Before 5.4 the server checks none of it: it ignores a typo, or crashes without a word. */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Platforms from "../generated/Platforms.js"
import * as System from "../generated/System.js"
import type { Service as Client } from "../RommClient.js"
import type { RommError } from "../RommError.js"
import type { Options, Type } from "../Scan.js"
import { ScanError } from "../ScanError.js"
import { findPlatforms, type UnknownPlatform } from "./PlatformLookup.js"
import * as UnusableRom from "./UnusableRom.js"
import { isOlder } from "./Versions.js"

export const types: ReadonlyArray<Type> = ["quick", "new_platforms", "update", "unmatched", "hashes", "complete"]

/** From this release a token can start a scan, and the payload may hold no unknown key. */
export const restSince = "5.4.0"

const addedIn53 = ["steam", "demozoo", "pouet", "csdb"]

const providers = [
  ..."igdb moby ss ra launchbox hasheous tgdb sgdb flashpoint hltb gamelist libretro playmatch".split(" "),
  ...addedIn53,
]

const invalid = (message: string) => new ScanError({ reason: "Invalid", message })

const unsuitable = (option: ScanError["option"], problem: string, remedy: string) =>
  new ScanError({ reason: "Invalid", option, remedy, message: `${problem} ${remedy}` })

/** How to scan. An absent `apis` would select every provider. */
export interface Method {
  readonly type: Type
  readonly apis: ReadonlyArray<string>
}

/** What to scan. Empty lists stand for the whole library. */
export interface Places {
  readonly platforms: ReadonlyArray<number>
  readonly platform_fs_slugs?: ReadonlyArray<string>
  readonly roms_ids?: ReadonlyArray<number>
}

/** The part of the request that needs no server. */
export const methodOf = ({
  platforms,
  roms,
  sources = [],
  type = "quick",
}: Options): Either.Either<Method, ScanError> => {
  const apis = [...new Set(sources.map((source) => source.trim().toLowerCase()))]
  const unknown = apis.find((source) => !providers.includes(source))
  const problem =
    (!types.includes(type) && `There is no scan of type "${type}". Choose from: ${types.join(", ")}.`) ||
    (unknown !== undefined && `There is no metadata source "${unknown}". Choose from: ${providers.join(", ")}.`) ||
    (platforms?.length === 0 && "No platform is given. Name some, or leave the option out.") ||
    (roms?.length === 0 && "No ROM is given. Name some, or leave the option out.") ||
    (roms && platforms && "Name ROMs or platforms, but not both.") ||
    (roms && type === "new_platforms" && "A scan for new platforms cannot name ROMs. Choose another type.")
  if (problem) return Either.left(invalid(problem))
  if (type !== "complete" || apis.length > 0) return Either.right({ type, apis })
  const erases = "A complete scan erases the metadata of every source that it is not given."
  return Either.left(unsuitable("sources", erases, "Name the sources to keep."))
}

/** The method as a server of this version takes it. */
export const methodFor = (
  version: string,
  method: Method,
): Either.Either<Method & { readonly playmatch_enabled?: boolean }, ScanError> => {
  const tooNew = isOlder(version, "5.3.0") && method.apis.find((source) => addedIn53.includes(source))
  if (tooNew)
    return Either.left(invalid(`The source "${tooNew}" needs RomM 5.3, and this is ${version}. Leave it out.`))
  // Earlier servers ask Playmatch unless told not to.
  return Either.right(
    isOlder(version, restSince) ? { ...method, playmatch_enabled: method.apis.includes("playmatch") } : method,
  )
}

/** The ROMs are looked up, since a server drops an unknown id, and RomM 4 walks every platform unless told which. */
const placesOfRoms = (romm: Client, ids: ReadonlyArray<number>): Effect.Effect<Places, RommError> =>
  Effect.map(
    Effect.forEach(new Set(ids), (id) => romm.call(UnusableRom.get(id)), { concurrency: 4 }),
    (roms) => {
      // A scan is the remedy for an unusable ROM, so no field is required.
      const areKnown = roms.every((rom) => UnusableRom.isReadable(rom, "platform_id"))
      return {
        platforms: areKnown ? [...new Set(roms.map((rom) => rom.platform_id))] : [],
        roms_ids: [...new Set(ids)],
      }
    },
  )

/** The part of the request that names ROMs or platforms: known ones by id, and folders never scanned by name. */
export const placesOf = (
  romm: Client,
  { platforms: slugs, roms }: Options,
): Effect.Effect<Places, UnknownPlatform | ScanError | RommError> =>
  Effect.gen(function* () {
    if (roms !== undefined) return yield* placesOfRoms(romm, roms)
    if (slugs === undefined) return { platforms: [] }
    const known = yield* romm.call(Platforms.list())
    // A new folder may be called as a known platform is shown, such as "Game Boy".
    const listed = new Set(known.flatMap(({ fs_slug, slug }) => [fs_slug.toLowerCase(), slug.toLowerCase()]))
    const unknown = slugs.filter((slug) => !listed.has(slug.toLowerCase()))
    const heartbeat = unknown.length === 0 ? undefined : yield* romm.call(System.heartbeat())
    const folders = unknown.filter((slug) => heartbeat?.FILESYSTEM.FS_PLATFORMS.includes(slug))
    const found = yield* findPlatforms(
      known,
      slugs.filter((slug) => !folders.includes(slug)),
    )
    // An older server would ignore the names, and scan everything.
    if (heartbeat !== undefined && folders.length > 0 && isOlder(heartbeat.SYSTEM.VERSION, "5.2.0")) {
      const problem = `RomM before 5.2 cannot scan the new folder ${folders[0]} alone.`
      return yield* unsuitable("platforms", problem, "Scan for new_platforms.")
    }
    return { platforms: found.map(({ id }) => id), platform_fs_slugs: folders }
  })
