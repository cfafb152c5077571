/** Fetches, renews and prunes covers. A cover that the player put there or changed is never touched. */
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { Disk } from "#download/Disk"
import { Hasher } from "#download/Hasher"
import * as Artwork from "#library/Artwork"
import * as UserFile from "#library/UserFile"
import type { Outcome, Services } from "../Device.js"
import type { Game } from "../Frontend.js"
import { filesOf, fingerprint, pathOf, staysInside } from "./files.js"
import type { Run } from "./run.js"

const extensions = ["png", "jpg", "jpeg", "webp"]

const maxCoverBytes = 128 * 1024 * 1024

/** Brings the covers up to date, and gives each one's path inside the covers' folder, by ROM id. */
export const syncCovers = (run: Run): Effect.Effect<ReadonlyMap<number, string>, never, Services> =>
  Effect.gen(function* () {
    const { device, dryRun, state } = run
    const { directory } = device
    const [disk, hasher, { join }] = [yield* Disk, yield* Hasher, yield* Path]
    const at = (stem: string, extension: string) => join(device.paths.covers, `${stem}.${extension}`)
    const report = (path: string, outcome: Outcome) => run.emit({ _tag: "Cover", path, ...outcome })
    const reportingFailure = (stem: string) =>
      Effect.catchAll(({ message }: { readonly message: string }) =>
        Effect.sync(() => report(join(device.paths.covers, stem), { status: "failed", problem: message })),
      )

    const extensionOnDisk = (stem: string) =>
      Effect.findFirst(Arr.dedupe([state.covers.get(stem)?.file?.extension ?? "png", ...extensions]), (extension) =>
        Effect.match(disk.stat(at(stem, extension)), { onSuccess: Boolean, onFailure: () => false }),
      ).pipe(Effect.map(Option.getOrUndefined))

    /** The cover, if it is still as the sync wrote it. */
    const ownCover = (stem: string) =>
      Effect.gen(function* () {
        const file = state.covers.get(stem)?.file
        if (file === undefined) return undefined
        const path = at(stem, file.extension)
        const found = Option.getOrUndefined(yield* UserFile.read(path, maxCoverBytes))
        return found && fingerprint(hasher, found.bytes) === file.fingerprint ? { path, stamp: found.stamp } : undefined
      })

    const remove = (stem: string) =>
      Effect.gen(function* () {
        const own = yield* ownCover(stem)
        if (own && (dryRun || (yield* UserFile.remove(own.path, { directory, unless: own.stamp })))) {
          report(own.path, { status: "removed" })
        }
        state.covers.delete(stem)
      })

    const renew = (stem: string, owner: Game, extension: string | undefined) =>
      Effect.gen(function* () {
        const [game, { rom }] = [pathOf(owner), owner]
        const known = state.covers.get(stem)
        const held = extension === undefined ? undefined : known?.file
        if (extension !== undefined && extension !== held?.extension) return
        if (known) state.covers.set(stem, { ...known, game })
        const address = rom.path_cover_large
        if (!address) return yield* remove(stem)
        if (known?.missing === address) return
        if (dryRun && held === undefined) return report(at(stem, "png"), { status: "written" })

        const change = yield* Artwork.getIfChanged(rom, "cover", held?.version)
        if (change._tag === "Missing") return void state.covers.set(stem, { game, file: held, missing: address })
        if (change._tag === "Unchanged") {
          return void state.covers.set(stem, { game, file: held && { ...held, version: change.version } })
        }
        const own = yield* ownCover(stem)
        if (held && !own) return void state.covers.delete(stem)
        const { bytes, version } = change.file
        const file = { extension: change.file.extension, version, fingerprint: fingerprint(hasher, bytes) }
        const path = at(stem, file.extension)
        if (file.fingerprint === held?.fingerprint) return void state.covers.set(stem, { game, file })
        if (dryRun) return report(path, { status: "written" })
        yield* Effect.gen(function* () {
          const keep = { directory, unless: own?.stamp }
          const backup = Option.getOrUndefined(yield* UserFile.write(path, bytes, keep))
          state.covers.set(stem, { game, file })
          report(path, { status: "written", backup })
          if (own && own.path !== path) yield* UserFile.remove(own.path, keep)
        }).pipe(Effect.uninterruptible)
      })

    // Two games may have one cover's name, on a card even in different cases. The first that has a cover gives it.
    const named = run.games
      .map((game) => ({ game, stem: device.frontend.coverOf(game) }))
      .filter(({ stem }) => staysInside(stem))
    const wanted = new Set(named.map(({ stem }) => stem))
    const present = filesOf(run.games)
    for (const [stem, { game }] of [...state.covers]) {
      if (wanted.has(stem)) continue
      if (present.has(game) || (yield* run.isGone(game))) yield* reportingFailure(stem)(remove(stem))
    }

    const paths = new Map<number, string>()
    const syncGroup = (group: typeof named) =>
      Effect.gen(function* () {
        for (const [stem, sharing] of Object.entries(Arr.groupBy(group, ({ stem }) => stem))) {
          const { game } = sharing.find(({ game }) => game.rom.path_cover_large) ?? sharing[0]
          yield* reportingFailure(stem)(renew(stem, game, yield* extensionOnDisk(stem)))
          const planned = dryRun && game.rom.path_cover_large && !state.covers.get(stem)?.missing ? "png" : undefined
          const extension = (yield* extensionOnDisk(stem)) ?? planned
          if (extension !== undefined) for (const { game } of sharing) paths.set(game.rom.id, `${stem}.${extension}`)
        }
      })
    const groups = Object.values(Arr.groupBy(named, ({ stem }) => stem.toLowerCase()))
    yield* Effect.forEach(groups, syncGroup, { concurrency: 4, discard: true })
    return paths
  })
