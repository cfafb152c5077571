/** Reads each game list, merges the games into it, and writes it if that changed it. */
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { pathOf } from "#library/shared/Game"
import * as UserFile from "#library/UserFile"
import { utf8 } from "#storage/shared/Bytes"
import { hashBytes } from "#storage/shared/FileHash"
import { Hasher } from "#storage/shared/Hasher"
import { writeFile } from "#storage/shared/WriteFile"
import type { Event, Services } from "../Device.js"
import type { Game } from "../Frontend.js"
import { filesOf, staysInside } from "./files.js"
import { merge, type WantedEntry } from "./merge.js"
import { eventsOf, type Run } from "./run.js"

const maxListBytes = 64 * 1024 * 1024

/** A path below a folder of another machine, with that machine's separator. */
const below = (folder: string, path: string): string => {
  const separator = folder.includes("\\") ? "\\" : "/"
  return [folder.replace(/[\\/]$/, ""), ...path.split("/")].join(separator)
}

/** Brings the lists up to date. `covers` is by ROM id. */
export const syncLists = (
  run: Run,
  games: ReadonlyArray<Game>,
  covers: ReadonlyMap<number, string>,
): Stream.Stream<Event, never, Services> =>
  Effect.gen(function* () {
    const { directory, frontend, paths, profile } = run.device
    const [hasher, { join }] = [yield* Hasher, yield* Path]
    const fingerprint = (text: string) => hashBytes(hasher, "sha1", [utf8(text)]).slice(0, 16)
    const present = filesOf(games)
    const byList = new Map(Object.entries(Arr.groupBy(games, frontend.listOf)))

    const entriesOf = (each: Game): ReadonlyArray<WantedEntry> => {
      const [game, rom] = [pathOf(each), each.rom.id]
      const path = profile.gamesOnDevice ? below(profile.gamesOnDevice, game) : join(paths.games, game)
      return frontend
        .entriesOf(each, { path, cover: covers.get(rom) })
        .map((entry, index) => ({ ...entry, game, rom: index === 0 ? rom : undefined }))
    }

    const observe = Effect.fnUntraced(function* (name: string) {
      const file = Option.getOrUndefined(yield* UserFile.read(join(paths.lists, name), maxListBytes))
      const list = yield* frontend.listFormat(file ? yield* UserFile.text(file) : "")
      const wanted = byList.get(name)?.flatMap(entriesOf) ?? []
      const written = run.state.lists.get(name) ?? []
      const wantedPaths = new Set(wanted.map(({ path }) => path))
      const stale = yield* Effect.filter(
        written.filter(({ path }) => !wantedPaths.has(path)),
        ({ game }) => (present.has(game) ? Effect.succeed(true) : run.isGone(game)),
      )
      return { stamp: file?.stamp, list, wanted, written, stale: new Set(stale.map(({ path }) => path)) }
    })

    const syncList = (name: string) =>
      Effect.gen(function* () {
        const { list, stamp, ...inputs } = yield* observe(name)
        const { isChanged, written } = merge(list, { ...inputs, fingerprint })
        const text = isChanged ? yield* Either.try({ try: list.toText, catch: () => "it nests too deeply" }) : undefined
        const expected = text === undefined ? undefined : ({ path: name, status: "written" } as const)
        return yield* run.take(expected, ({ announce, lists }) =>
          Effect.gen(function* () {
            const beforePublish = () => announce({ list: name, replaces: stamp, written })
            const options = { directory, unless: stamp, isLocked: true, beforePublish }
            const backup = text === undefined ? undefined : yield* writeFile(join(paths.lists, name), text, options)
            if (written.length > 0) lists.set(name, written)
            else lists.delete(name)
            return expected && { ...expected, backup }
          }).pipe(Effect.uninterruptible),
        )
      }).pipe(
        Effect.mapError((error) =>
          typeof error === "string" ? { message: `It is left alone: ${error}. Mend or delete it.` } : error,
        ),
        eventsOf("List", paths.lists, name),
      )

    const names = [...new Set([...byList.keys(), ...run.state.lists.keys()])].filter(staysInside)
    return Stream.mapConcatEffect(Stream.fromIterable(names), syncList)
  }).pipe(Stream.unwrap)
