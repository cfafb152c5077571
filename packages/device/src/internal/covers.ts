/** Fetches, renews and prunes covers. A cover that the player put there or changed is never touched. */
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Artwork from "#library/Artwork"
import { pathOf } from "#library/shared/Game"
import { extensionOf, stemOf } from "#library/shared/Paths"
import { Disk } from "#storage/shared/Disk"
import * as OwnFiles from "#storage/shared/OwnFiles"
import type { Device, Event, Services } from "../Device.js"
import type { Game } from "../Frontend.js"
import { filesOf, staysInside } from "./files.js"
import { apply, expectedOutcome, type Step } from "./ownFile.js"
import { eventsOf, type FileOutcome, type Run } from "./run.js"
import type { CoverEntry, WritableState } from "./state.js"

const extensions = ["png", "jpg", "jpeg", "webp"]

/** The cover that the server has for a game. A `stem` is a path inside the covers' folder, less its extension. */
interface Wanted {
  readonly stem: string
  readonly game: Game
  readonly address: string
}

/** What the ledger, the disk and the server hold of one cover. */
interface Observed {
  readonly wanted: Wanted | undefined
  readonly entry: CoverEntry | undefined
  /** The path of the image that is there, whoever wrote it. */
  readonly onDisk: string | undefined
  /** Whether the server had no image at the wanted address when it was last asked. */
  readonly isMissing: boolean
  /** The server's answer about a cover that the sync wrote. */
  readonly change: Artwork.Change | undefined
  /** The digest of the server's changed image. */
  readonly digest: string | undefined
  /** The sync's own cover. It is hashed only if it may have to go. */
  readonly found: OwnFiles.Found | undefined
}

/** A new cover is fetched only when its step is taken, so that a dry run transfers none. */
type CoverStep = Step<CoverEntry> | ({ readonly _tag: "Fetch" | "NoteMissing" } & Wanted)

const entryOf = (
  { game, stem }: Wanted,
  { extension, version }: Artwork.File,
  digest: string | undefined,
): CoverEntry => ({
  ...{ path: `${stem}.${extension}`, edition: version, digest },
  ...{ game: pathOf(game), written: true },
})

const decide = ({ change, digest, entry, found, isMissing, onDisk, wanted }: Observed): CoverStep => {
  if (onDisk !== undefined && onDisk !== entry?.path) return { _tag: "Keep" }
  if (wanted !== undefined && onDisk === undefined) return isMissing ? { _tag: "Keep" } : { _tag: "Fetch", ...wanted }
  if (entry === undefined) return { _tag: "Keep" }
  const { path } = entry
  const own = OwnFiles.isOwn(entry, found) ? found : undefined
  if (wanted === undefined) return own ? { _tag: "Remove", path, own } : { _tag: "Forget", path }
  if (change?._tag === "Missing") return { _tag: "NoteMissing", ...wanted }
  if (change?._tag !== "Changed") {
    const [game, edition] = [pathOf(wanted.game), change?.version ?? entry.edition]
    const isCurrent = game === entry.game && edition === entry.edition
    return isCurrent ? { _tag: "Keep" } : { _tag: "Record", entry: { ...entry, game, edition } }
  }
  if (own === undefined) return { _tag: "Forget", path }
  const next = entryOf(wanted, change.file, digest)
  if (own.digest === digest) return { _tag: "Record", entry: { ...next, ...own, path } }
  return { _tag: "Write", entry: next, bytes: change.file.bytes, replaces: { path, own } }
}

const expectedOf = (step: CoverStep): FileOutcome | undefined => {
  if (!("address" in step)) return expectedOutcome(step)
  return step._tag === "Fetch" ? { path: `${step.stem}.png`, status: "written" } : undefined
}

const applyCover = Effect.fnUntraced(function* (step: CoverStep, state: WritableState, device: Device) {
  if (!("address" in step)) return yield* apply(step, state.covers, device)
  const file = step._tag === "Fetch" ? yield* Artwork.get(step.game.rom) : Option.none()
  if (Option.isNone(file)) return void state.missingCovers.set(step.stem, step.address)
  state.missingCovers.delete(step.stem)
  const { bytes } = file.value
  const entry = entryOf(step, file.value, yield* OwnFiles.digestOf(bytes))
  return yield* apply({ _tag: "Write", entry, bytes }, state.covers, device)
})

/** The events of the covers' sync. Once they have ended, `paths` has each game's cover by ROM id. */
export interface Covers {
  readonly events: Stream.Stream<Event, never, Services>
  readonly paths: ReadonlyMap<number, string>
}

/** Brings the covers up to date. Each goes through the stages by itself, so that few images are in memory at a time. */
export const syncCovers = (run: Run, games: ReadonlyArray<Game>): Effect.Effect<Covers, never, Services> =>
  Effect.gen(function* () {
    const { device, state } = run
    const [disk, { join }] = [yield* Disk, yield* Path]
    const at = (path: string) => join(device.paths.covers, path)
    const entries = new Map(Array.from(state.covers.entries.values(), (entry) => [stemOf(entry.path), entry]))
    const paths = new Map<number, string>()

    const firstOnDisk = (candidates: ReadonlyArray<string>) =>
      Effect.findFirst(candidates, (path) =>
        Effect.match(disk.stat(at(path)), { onSuccess: Boolean, onFailure: () => false }),
      ).pipe(Effect.map(Option.getOrUndefined))

    const observe = Effect.fnUntraced(function* (wanted?: Wanted, entry?: CoverEntry, onDisk?: string) {
      const isMissing = wanted !== undefined && state.missingCovers.get(wanted.stem) === wanted.address
      const held = entry?.path === onDisk ? entry : undefined
      const change =
        held && wanted && !isMissing ? yield* Artwork.getIfChanged(wanted.game.rom, "cover", held.edition) : undefined
      const digest = change?._tag === "Changed" ? yield* OwnFiles.digestOf(change.file.bytes) : undefined
      const found = held && (digest || !wanted) ? yield* OwnFiles.find(at(held.path)) : undefined
      return { wanted, entry, onDisk, isMissing, change, digest, found }
    })

    const syncCover = (stem: string, ...known: Parameters<typeof observe>) =>
      Effect.map(observe(...known), decide).pipe(
        Effect.flatMap((step) => run.take(expectedOf(step), (writable) => applyCover(step, writable, device))),
        eventsOf("Cover", device.paths.covers, stem),
      )

    /** Games that share a stem get the cover of the first of them that has one. */
    const syncStem = Effect.fnUntraced(function* ([stem, sharing]: readonly [string, ReadonlyArray<Game>]) {
      const entry = entries.get(stem)
      const candidates = Arr.dedupe([...(entry ? [entry.path] : []), ...extensions.map((each) => `${stem}.${each}`)])
      const onDisk = yield* firstOnDisk(candidates)
      const [wanted] = sharing.flatMap((game) => {
        const address = game.rom.path_cover_large
        return address ? { stem, game, address } : []
      })
      const events = yield* syncCover(stem, wanted, entry, onDisk)
      const [event] = events
      const cover =
        event?.status === "written"
          ? `${stem}.${extensionOf(event.path)}`
          : event?.status === "removed"
            ? yield* firstOnDisk(candidates.filter((path) => path !== onDisk))
            : onDisk
      if (cover !== undefined) for (const { rom } of sharing) paths.set(rom.id, cover)
      return events
    })

    const byStem = Arr.groupBy(games, device.frontend.coverOf)
    const isWanted = (stem: string) => Object.hasOwn(byStem, stem)
    for (const stem of state.missingCovers.keys()) if (!isWanted(stem)) state.missingCovers.delete(stem)
    const present = filesOf(games)
    const outdated = yield* Effect.filter(state.covers.entries.values(), (entry) => {
      // A stopped run may have left a stem two covers, of which the later is the one in use.
      if (isWanted(stemOf(entry.path))) return Effect.succeed(entries.get(stemOf(entry.path)) !== entry)
      return present.has(entry.game) ? Effect.succeed(true) : run.isGone(entry.game)
    })
    const prune = Stream.mapConcatEffect(Stream.fromIterable(outdated), (entry) =>
      syncCover(stemOf(entry.path), undefined, entry, entry.path),
    )

    // Stems that differ only in case take turns, since on a card they name one file.
    const stems = Object.entries(byStem).filter(([stem]) => staysInside(stem))
    const groups = Object.values(Arr.groupBy(stems, ([stem]) => stem.toLowerCase()))
    const renew = Stream.mapConcatEffect(Stream.fromIterable(Arr.chunksOf(groups, 64)), (chunk) =>
      Effect.map(
        Effect.forEach(chunk, (group) => Effect.forEach(group, syncStem), { concurrency: 4 }),
        (events) => events.flat(2),
      ),
    )
    return { events: Stream.concat(prune, renew), paths }
  })
