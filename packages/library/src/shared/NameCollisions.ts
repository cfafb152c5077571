/** Names on the server that the target disk would take for one, such as `Game.gb` and `GAME.gb`. */
import * as Effect from "effect/Effect"
import * as Platforms from "#client/generated/Platforms"
import type { Service as Client } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { forEachCandidate } from "#client/shared/RomSearch"
import { isReadable } from "#client/shared/UnusableRom"
import { fold, type NameRules } from "#storage/shared/Names"
import { romPathOf } from "./LibraryLayout.js"

/** The names in the server's folders, grouped as the target disk would confuse them. */
export class CollisionIndex {
  /** Nearly every group is of one name, which is held without a Set. */
  private readonly groups = new Map<string, string | Set<string>>()
  private readonly reserved = new Set<string>()

  constructor(readonly rules: NameRules) {}

  /** Adds a path, and each folder on it. */
  add(names: ReadonlyArray<string>): void {
    names.forEach((name, depth) => {
      const key = this.key(names.slice(0, depth), name)
      const group = this.groups.get(key) ?? name
      if (typeof group !== "string") group.add(name)
      else this.groups.set(key, group === name ? name : new Set([group, name]))
    })
  }

  /** How many names in this folder of the server would share a file with this one, itself included. */
  count(folder: ReadonlyArray<string>, name: string): number {
    const group = this.groups.get(this.key(folder, name))
    return typeof group === "string" ? 1 : (group?.size ?? 0)
  }

  /** Reserves the path of a firmware file, so that a ROM's file of that path gets a tagged name. */
  reserve(names: ReadonlyArray<string>): void {
    this.reserved.add(this.onDisk(names.join("/")))
  }

  isReserved(names: ReadonlyArray<string>): boolean {
    return this.reserved.size > 0 && this.reserved.has(this.onDisk(names.join("/")))
  }

  /** The form that names share when the disk takes them for one. */
  onDisk(name: string): string {
    return this.rules.foldsCase ? fold(name) : name
  }

  private key(folder: ReadonlyArray<string>, name: string): string {
    return [...folder, this.onDisk(name)].join("/")
  }
}

/** The selected ROMs of one platform. */
export interface PlatformSelection {
  readonly slug: string
  readonly selected: Set<number>
  /** The `fs_name` of those whose local name depends on what else the platform holds. */
  readonly mayCollide: Set<string>
}

/** Paths on the server, each from its platform's local folder on. */
export type Paths = ReadonlyArray<ReadonlyArray<string>>

/** Gives what `ask` gave for the same `question`, if these platforms have not changed since, or else asks. */
export type RememberNames = (
  platforms: ReadonlyArray<number>,
  question: string,
  ask: Effect.Effect<Paths, RommError>,
) => Effect.Effect<Paths, RommError>

/**
 * Asks the server for every name that could collide with one of `mayCollide`, selected or not, so that a local name never
 * depends on the selection. A platform that is selected whole needs no asking.
 */
export const indexUnselectedNames = (
  romm: Client,
  selections: ReadonlyMap<number, PlatformSelection>,
  collisions: CollisionIndex,
  folderOf: (slug: string) => string,
  remember: RememberNames = (_platforms, _question, ask) => ask,
): Effect.Effect<void, RommError> =>
  Effect.gen(function* () {
    const toCheck = [...selections].filter(([, platform]) => platform.mayCollide.size > 0)
    if (toCheck.length === 0) return
    const platforms = yield* Effect.catchTag(romm.call(Platforms.list()), "Forbidden", () => Effect.succeed([]))
    for (const platform of platforms) collisions.add([folderOf(platform.fs_slug)])

    const partly = toCheck
      .flatMap(([id, { mayCollide, selected, slug }]) => {
        const counted = platforms.find((platform) => platform.id === id && isReadable(platform, "rom_count"))
        const rom_count = counted?.rom_count ?? Number.POSITIVE_INFINITY
        return selected.size < rom_count ? { id, rom_count, slug, mayCollide } : []
      })
      .sort((a, b) => a.id - b.id)
    if (partly.length === 0) return

    const ask = Effect.gen(function* () {
      const paths: Array<ReadonlyArray<string>> = []
      for (const platform of partly) {
        yield* forEachCandidate(romm, platform, "fs_name", platform.mayCollide, (rom) =>
          paths.push([platform.slug].concat(romPathOf(rom))),
        )
      }
      return paths
    })
    const question = JSON.stringify(partly.map(({ id, mayCollide, slug }) => [id, slug, [...mayCollide].sort()]))
    const ids = partly.map(({ id }) => id)
    for (const path of yield* remember(ids, question, ask)) collisions.add(path)
  })
