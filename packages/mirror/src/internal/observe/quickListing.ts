/** A whole selection without listing it: the ROMs that have changed, and then the rest from the stored listing. */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import type { Rom } from "#client/generated/Roms"
import type { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { isReadable } from "#client/shared/UnusableRom"
import type { Change, Selection } from "#library/Library"
import type { InvalidCursor, SelectionError } from "#library/LibraryError"
import { changesOf } from "#library/shared/Changes"
import { selectRoms } from "#library/shared/Select"
import type { Options } from "../../Mirror.js"
import type { Damaged, Header, ListingFile } from "./listingFile.js"

/** The server does not report every change, so no stored listing is trusted for longer. */
const fullAfter = "7 days"

/** Each provider's own record is most of a ROM's size. `metadatum` has what RomM merged from them. */
const withoutProviders = (rom: Rom): Rom => ({
  ...rom,
  igdb_metadata: null,
  moby_metadata: null,
  ss_metadata: null,
  launchbox_metadata: null,
  hasheous_metadata: null,
  flashpoint_metadata: null,
  hltb_metadata: null,
  gamelist_metadata: null,
  manual_metadata: null,
  merged_ra_metadata: null,
})

const keyOf = (server: string, { firmware, folders, names, regions, selection }: Options): string => {
  const { all, collection, hidden, platforms, roms, search } = selection
  const sorted = (values: ReadonlyArray<unknown> = []) => values.map((value) => JSON.stringify(value)).sort()
  const layout = [firmware ?? false, sorted(Object.entries(folders ?? {})), names ?? "auto", regions ?? []]
  return JSON.stringify([
    server,
    all ?? false,
    collection,
    hidden ?? false,
    sorted(platforms),
    sorted(roms),
    search,
    layout,
  ])
}

/** The ROMs that have changed or gone. The server does not count a change among a ROM's siblings as its update. */
class Changed {
  readonly ids = new Set<number>()
  /** By the id of a ROM, the changed ROMs that name it as their sibling. */
  private readonly siblings = new Map<number, Rom["sibling_roms"]>()

  add({ fs_name_no_ext, fs_name_no_tags, id, name, rom_user, sibling_roms }: Rom): void {
    this.ids.add(id)
    const { is_main_sibling } = rom_user
    const sort_comparator = (name ?? fs_name_no_tags).toLowerCase()
    const sibling = { id, name, fs_name_no_tags, fs_name_no_ext, is_main_sibling, sort_comparator }
    for (const other of sibling_roms) this.siblings.set(other.id, [...(this.siblings.get(other.id) ?? []), sibling])
  }

  /** A stored ROM with the siblings that it has now. */
  withSiblings(rom: Rom): Rom {
    const kept = rom.sibling_roms.filter(({ id }) => !this.ids.has(id))
    const added = this.siblings.get(rom.id) ?? []
    return kept.length === rom.sibling_roms.length && added.length === 0
      ? rom
      : { ...rom, sibling_roms: [...kept, ...added] }
  }
}

/** Every ROM of a selection. A run that reads them to the end has stored them for the next. */
const listFrom = (file: ListingFile, stored: Header | undefined, key: string, selection: Selection) =>
  Effect.gen(function* () {
    const writer = yield* file.rewrite
    const changed = new Changed()
    const storing = <E, R>(roms: Stream.Stream<Rom, E, R>) =>
      Stream.mapChunksEffect(roms, (page) => Effect.as(writer.append(page), page))

    let cursor = ""
    let full = false
    const romOf = (change: Change): Option.Option<Rom> => {
      if (change._tag === "Removed") changed.ids.add(change.id)
      else if (change._tag === "Done") ({ cursor, full } = change)
      else {
        if (stored !== undefined) changed.add(change.rom)
        return Option.some(withoutProviders(change.rom))
      }
      return Option.none()
    }
    const changes = changesOf(selection, { cursor: stored?.cursor, fullAfter, repeatsUnchanged: true })

    const rest = Stream.suspend(() => {
      const commit = Stream.execute(writer.commit({ key, cursor }))
      if (full || stored === undefined) return commit
      if (changed.ids.size === 0) {
        const keep = cursor === stored.cursor ? Effect.void : writer.keep({ ...stored, cursor })
        return Stream.concat(file.roms(stored), Stream.execute(keep))
      }
      const unchanged = Stream.filterMap(file.roms(stored), (rom) =>
        changed.ids.has(rom.id) ? Option.none() : Option.some(changed.withSiblings(rom)),
      )
      return Stream.concat(storing(unchanged), commit)
    })
    return Stream.concat(storing(Stream.filterMap(changes, romOf)), rest)
  }).pipe(Stream.unwrapScoped)

const isOfStoredListing = (error: { readonly _tag: string }): error is Damaged | InvalidCursor =>
  error._tag === "Damaged" || error._tag === "InvalidCursor"

/** What `selectRoms` gives, in another order and without each provider's own metadata. */
export const listQuickly = (
  file: ListingFile,
  server: string,
  options: Options,
  onHidden: (rom: Rom) => void,
): Stream.Stream<Rom, SelectionError | RommError, RommClient> =>
  Effect.gen(function* () {
    const key = keyOf(server, options)
    const stored = Option.getOrUndefined(Option.filter(yield* file.header, (header) => header.key === key))
    const selection = { ...options.selection, hidden: true }
    const selectsHidden = options.selection.hidden === true || (selection.roms ?? []).length > 0

    // A way of listing may fail after it has passed some ROMs on, and the next then repeats them.
    const seen = new Set<number>()
    const isSelected = (rom: Rom): boolean => {
      if (seen.has(rom.id) && isReadable(rom, "id")) return false
      seen.add(rom.id)
      if (selectsHidden || !rom.rom_user.hidden) return true
      onHidden(rom)
      return false
    }
    return listFrom(file, stored, key, selection).pipe(
      Stream.catchAll((error) =>
        isOfStoredListing(error) ? listFrom(file, undefined, key, selection) : Stream.fail(error),
      ),
      // Changes cannot be followed past a ROM without an id, but a plain listing can report it and go on.
      Stream.catchAll((error) =>
        isOfStoredListing(error) || error._tag === "DecodeError" ? selectRoms(selection) : Stream.fail(error),
      ),
      Stream.mapChunks(Chunk.filter(isSelected)),
    )
  }).pipe(Stream.unwrap)
