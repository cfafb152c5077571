/** Reads each game list, merges the games into it, and writes it if that changed it. */
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import { Hasher } from "#download/Hasher"
import * as UserFile from "#library/UserFile"
import type { Outcome, Services } from "../Device.js"
import type { Game } from "../Frontend.js"
import { filesOf, fingerprint, pathOf, staysInside } from "./files.js"
import { merge, type WantedEntry } from "./merge.js"
import type { Run } from "./run.js"

const maxListBytes = 64 * 1024 * 1024

const encoder = new TextEncoder()

/** A path below a folder of another machine, with that machine's separator. */
const below = (folder: string, path: string): string => {
  const separator = folder.includes("\\") ? "\\" : "/"
  return [folder.replace(/[\\/]$/, ""), ...path.split("/")].join(separator)
}

/** Brings the lists up to date. `covers` is by ROM id. */
export const syncLists = (run: Run, covers: ReadonlyMap<number, string>): Effect.Effect<void, never, Services> =>
  Effect.gen(function* () {
    const { directory, frontend, paths, profile } = run.device
    const [hasher, { join }] = [yield* Hasher, yield* Path]
    const present = filesOf(run.games)

    const entriesOf = (each: Game): ReadonlyArray<WantedEntry> => {
      const [game, rom] = [pathOf(each), each.rom.id]
      const path = profile.gamesOnDevice ? below(profile.gamesOnDevice, game) : join(paths.games, game)
      return frontend
        .entriesOf(each, { path, cover: covers.get(rom) })
        .map((entry, index) => ({ ...entry, game, rom: index === 0 ? rom : undefined }))
    }

    const syncList = (name: string, path: string, wanted: ReadonlyArray<WantedEntry>) =>
      Effect.gen(function* () {
        const file = Option.getOrUndefined(yield* UserFile.read(path, maxListBytes))
        const list = yield* frontend.listFormat(file ? yield* UserFile.text(file) : "")
        const written = run.state.lists.get(name) ?? []
        const wantedPaths = new Set(wanted.map(({ path }) => path))
        const stale = yield* Effect.filter(
          written.filter(({ path }) => !wantedPaths.has(path)),
          ({ game }) => (present.has(game) ? Effect.succeed(true) : run.isGone(game)),
        )
        const merged = merge(list, {
          wanted,
          written,
          stale: new Set(stale.map(({ path }) => path)),
          fingerprint: (text) => fingerprint(hasher, encoder.encode(text)),
        })
        const text = merged.isChanged
          ? yield* Either.try({ try: list.toText, catch: () => "it nests too deeply" })
          : undefined
        const backup =
          text === undefined || run.dryRun
            ? undefined
            : Option.getOrUndefined(yield* UserFile.write(path, text, { directory, unless: file?.stamp }))
        if (merged.written.length > 0) run.state.lists.set(name, merged.written)
        else run.state.lists.delete(name)
        return text === undefined ? undefined : ({ status: "written", backup } satisfies Outcome)
      }).pipe(
        Effect.catchAll((error) => {
          const problem = typeof error === "string" ? `It is left alone: ${error}. Mend or delete it.` : error.message
          return Effect.succeed<Outcome>({ status: "failed", problem })
        }),
        Effect.uninterruptible,
      )

    const byList = new Map(Object.entries(Arr.groupBy(run.games, frontend.listOf)))
    for (const name of new Set([...byList.keys(), ...run.state.lists.keys()])) {
      if (!staysInside(name)) continue
      const path = join(paths.lists, name)
      const outcome = yield* syncList(name, path, byList.get(name)?.flatMap(entriesOf) ?? [])
      if (outcome) run.emit({ _tag: "List", path, ...outcome })
    }
  })
