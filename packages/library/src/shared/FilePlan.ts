import type { PlatformError } from "@effect/platform/Error"
import type * as FileSystem from "@effect/platform/FileSystem"
import * as Path from "@effect/platform/Path"
import * as Cache from "effect/Cache"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Predicate from "effect/Predicate"
import * as Stream from "effect/Stream"
import * as Firmware from "#client/generated/Firmware"
import * as Platforms from "#client/generated/Platforms"
import type * as Roms from "#client/generated/Roms"
import { RommClient } from "#client/RommClient"
import { findPlatforms } from "#client/shared/PlatformLookup"
import { isPhysical } from "#client/shared/RomPlace"
import * as UnusableRom from "#client/shared/UnusableRom"
import { DiskFailed } from "#download/DownloadError"
import { isOutOfSpace } from "#storage/shared/FileErrors"
import { type NameRules, portable, posix } from "#storage/shared/Names"
import { probe } from "#storage/shared/NamesProbe"
import { withLocalPaths } from "../internal/localPaths.js"
import type * as Library from "../Library.js"
import { InvalidSelection, type SelectionError } from "../LibraryError.js"
import {
  categories,
  categoryOf,
  firmwareFileOf,
  firmwareFolder,
  namesOf,
  refusalOf,
  romPathOf,
  type ServerFile,
  serverFilesOf,
} from "./LibraryLayout.js"
import { CollisionIndex, indexUnselectedNames, type PlatformSelection, type RememberNames } from "./NameCollisions.js"

/** What a mirror gives the planner in place of its defaults. */
export interface PathOverrides {
  /** The names that the folder can hold. With these, nothing is written to find out. */
  readonly rules?: NameRules | undefined
  /** Whether a file at this path, with `/` between its parts, is known to have been given exactly this name. */
  readonly known?: ((path: string) => boolean) | undefined
  /** Fields that the mirror needs of a ROM, beyond those that every download does. */
  readonly needed?: ReadonlyArray<string> | undefined
  /** The local folder of a platform's ROMs, by its `fs_slug`. */
  readonly folders?: ReadonlyMap<string, string> | undefined
  readonly rememberNames?: RememberNames | undefined
}

/** What a plan holds for each file. A request is several times the size of a listing, and a mirror needs few. */
export type Keep<A> = (file: Library.File, listing: ServerFile["listing"]) => A

/** Works out which files to fetch and where to put them. */
export interface Planner {
  readonly rulesOf: (target: Library.Target & PathOverrides) => Effect.Effect<NameRules, DiskFailed>
  readonly roms: <A, E = never, R = never>(
    roms: Library.Roms<E, R>,
    options: Library.Layout & PathOverrides,
    keep: Keep<A>,
  ) => Effect.Effect<ReadonlyArray<A>, E | InvalidSelection | Library.PlanError, R>
  readonly firmware: <A>(
    options: Library.FirmwareOptions & PathOverrides,
    keep: Keep<A>,
  ) => Effect.Effect<ReadonlyArray<A>, SelectionError | Library.PlanError>
}

const isStream = <E, R>(roms: Library.Roms<E, R>): roms is Stream.Stream<Roms.Rom, E, R> =>
  Predicate.hasProperty(roms, Stream.StreamTypeId)

const toStream = <E, R>(roms: Library.Roms<E, R>): Stream.Stream<Roms.Rom, E, R> => {
  if (isStream(roms)) return roms
  return Symbol.iterator in roms ? Stream.fromIterable(roms) : Stream.succeed(roms)
}

const checkCategories = (wanted: ReadonlyArray<string> | undefined, known: ReadonlySet<string>) => {
  const unknown = wanted?.find((category) => !known.has(category))
  if (wanted?.length !== 0 && unknown === undefined) return Effect.void
  const problem = unknown === undefined ? "No file category is given" : `There is no file category "${unknown}"`
  return new InvalidSelection({ message: `${problem}. Choose from: ${[...known].join(", ")}.` })
}

// The system's message would name the probe's scratch folder, and say only "already exists" of a file in the way.
const whyUnusable = (error: PlatformError): string => {
  const reason = error._tag === "SystemError" ? error.reason : undefined
  if (isOutOfSpace(error)) return "its disk is full"
  if (reason === "AlreadyExists") return "it is a file, not a folder"
  return reason === "PermissionDenied" ? "this user may not write there" : (error.description ?? error.message)
}

export const makePlanner: Effect.Effect<Planner, never, RommClient | FileSystem.FileSystem | Path.Path> = Effect.gen(
  function* () {
    const romm = yield* RommClient
    const path = yield* Path.Path
    const services = yield* Effect.context<FileSystem.FileSystem | Path.Path>()

    // Cached only briefly, since another card may be mounted at the same place.
    const probed = yield* Cache.makeWith({
      capacity: 16,
      lookup: probe,
      timeToLive: (exit) => (Exit.isSuccess(exit) ? "10 seconds" : 0),
    })

    const rulesOf: Planner["rulesOf"] = ({ directory, names = "auto", rules }) => {
      if (rules !== undefined) return Effect.succeed(rules)
      // On Windows a kept backslash would be a folder, and a kept colon a hidden stream.
      if (names !== "auto") return Effect.succeed(names === "posix" && path.sep === "/" ? posix : portable)
      return Effect.mapError(
        // A Cache passes the interruption of a lookup on to everyone who waits for it.
        Effect.uninterruptible(probed.get(path.resolve(directory))),
        (cause) => new DiskFailed({ path: directory, detail: whyUnusable(cause), cause }),
      )
    }

    const withFiles = (rom: Roms.Rom) =>
      rom.files.length > 0 || rom.missing_from_fs || isPhysical(rom) || UnusableRom.check(rom)
        ? Effect.succeed(rom)
        : Effect.catchTag(romm.call(UnusableRom.get(rom.id)), "NotFound", () =>
            Effect.succeed({ ...rom, missing_from_fs: true }),
          )

    const firmwareOf = (platforms: ReadonlyArray<Platforms.Platform>) =>
      Effect.forEach(
        platforms.filter(
          (platform) => platform.firmware_count > 0 || !UnusableRom.isReadable(platform, "firmware_count"),
        ),
        ({ fs_slug, id }) =>
          Effect.map(romm.call(Firmware.list({ platform_id: id })), (files) =>
            files.map((file) => firmwareFileOf(fs_slug, file)),
          ),
        { concurrency: 4 },
      ).pipe(Effect.map((lists) => lists.flat()))

    // RomM takes a `roms/bios` folder for a platform, whose files then share a local folder with the firmware.
    const reserveFirmwarePaths = (selections: Iterable<PlatformSelection>, collisions: CollisionIndex) =>
      Effect.gen(function* () {
        if (![...selections].some(({ slug }) => collisions.onDisk(slug) === collisions.onDisk(firmwareFolder))) return
        for (const { names } of yield* firmwareOf(yield* romm.call(Platforms.list()))) collisions.reserve(names)
      }).pipe(Effect.catchTag("Forbidden", () => Effect.void))

    const roms: Planner["roms"] = (roms, options, keep) =>
      Effect.gen(function* () {
        const rules = yield* rulesOf(options)
        const collisions = new CollisionIndex(rules)
        const selections = new Map<number, PlatformSelection>()
        const known = new Set(categories)
        const all: Array<ServerFile> = []
        const folderOf = (slug: string) => options.folders?.get(slug) ?? slug
        const needed = [...(options.needed ?? []), ...(options.categories ? ["files.*.category"] : [])]

        // Only what the plan needs is kept of each ROM, which with its metadata may be ten times as large.
        const addRom = (rom: Roms.Rom): void => {
          const slug = folderOf(rom.platform_fs_slug)
          const refusal = refusalOf(rom, slug, needed)
          if (refusal !== undefined) {
            all.push(refusal)
            collisions.add(refusal.names)
            return
          }
          const platform = selections.get(rom.platform_id) ?? { slug, selected: new Set(), mayCollide: new Set() }
          if (platform.selected.has(rom.id)) return
          selections.set(rom.platform_id, platform)
          platform.selected.add(rom.id)
          for (const serverFile of serverFilesOf(rom, options, slug)) {
            all.push(serverFile)
            if (rules.foldsCase || serverFile.zipOf !== undefined) platform.mayCollide.add(rom.fs_name)
          }
          collisions.add([slug, ...romPathOf(rom)])
          for (const file of rom.files) {
            known.add(categoryOf(file))
            if (rules.foldsCase) collisions.add(namesOf(rom, file, slug))
          }
        }

        yield* Stream.runForEach(toStream(roms), (rom) => Effect.map(withFiles(rom), addRom))
        yield* checkCategories(options.categories, known)
        yield* indexUnselectedNames(romm, selections, collisions, folderOf, options.rememberNames)
        yield* reserveFirmwarePaths(selections.values(), collisions)
        return yield* Effect.provide(withLocalPaths(all, options, collisions, keep), services)
      })

    const firmware: Planner["firmware"] = (options, keep) =>
      Effect.gen(function* () {
        if (options.platforms?.length === 0) {
          return yield* new InvalidSelection({ message: "No platform is given. Name some, or leave the option out." })
        }
        const platforms = yield* romm.call(Platforms.list())
        const chosen = options.platforms === undefined ? platforms : yield* findPlatforms(platforms, options.platforms)
        const collisions = new CollisionIndex(yield* rulesOf(options))
        const all = yield* firmwareOf(chosen)
        for (const { fs_slug } of platforms) collisions.add([firmwareFolder, fs_slug])
        for (const { names } of all) collisions.add(names)
        return yield* Effect.provide(withLocalPaths(all, options, collisions, keep), services)
      })

    return { rulesOf, roms, firmware }
  },
)
