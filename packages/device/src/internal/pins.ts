/** The games that a profile names by id. An id stays with the game that it first named, whatever the database does. */
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Roms from "#client/generated/Roms"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import * as RomSearch from "#client/shared/RomSearch"
import * as UnusableRom from "#client/shared/UnusableRom"
import * as LocalGame from "#library/LocalGame"
import { identityOf, isSamePath, isSameRom } from "#library/shared/Identity"
import { nameOf } from "#library/shared/Paths"
import type { MirrorError } from "#mirror/MirrorError"
import { massRemoval } from "#mirror/shared/Refusals"
import type { Device } from "../Device.js"
import type { Notes, Pin } from "./notes.js"
import type { State } from "./state.js"

const pinOf = (rom: Roms.Rom): Pin => ({ ...identityOf(rom), id: rom.id })

const orNothing = (call: Effect.Effect<Roms.Rom, RommError>) =>
  call.pipe(
    Effect.map(pinOf),
    Effect.catchTag("NotFound", () => Effect.succeed(undefined)),
  )

const withId = (id: number) => Effect.flatMap(RommClient, (romm) => orNothing(romm.call(UnusableRom.get(id))))

/** The ROM that has the game's path now, or else the one that has its content. */
const findAgain = Effect.fnUntraced(function* (pin: Pin) {
  const romm = yield* RommClient
  const sameId = yield* withId(pin.id)
  if (sameId && isSamePath(sameId, pin)) return sameId
  const namesakes = Stream.map(RomSearch.candidates(romm, nameOf(pin.name)), pinOf)
  const samePath = yield* Stream.runHead(Stream.filter(namesakes, (each) => isSamePath(each, pin)))
  if (Option.isSome(samePath)) return samePath.value
  if (sameId && isSameRom(sameId, pin)) return sameId
  const isSha1 = /^[0-9a-f]{40}$/.test(pin.hash)
  const sameHash = isSha1 ? yield* orNothing(romm.call(Roms.getByHash({ sha1_hash: pin.hash }))) : undefined
  return sameHash && isSameRom(sameHash, pin) ? sameHash : undefined
})

/** Before there were pins, only the lists and the playlists told which file an id had. */
const filesById = ({ lists, playlists }: State): ReadonlyMap<number | undefined, string> =>
  new Map([...lists.values()].flat().map(({ game, rom }) => [rom, playlists.entries.get(game)?.discs[0] ?? game]))

const refusal = (problem: string) =>
  massRemoval(`${problem} Going ahead would take the id as the server has it now, and remove that game.`)

/**
 * Finds the game of each id in the profile. It fails if one is not on the server, unless `takesIds` lets its id stand
 * for whatever has it now. An id that has never named a game gets no pin, and is the mirror's to report.
 */
export const findPinned = (
  { paths, profile, profilePath }: Device,
  state: State,
  { pins }: Notes,
  takesIds: boolean,
): Effect.Effect<Readonly<Record<string, Pin>>, MirrorError | RommError, RommClient | Path> =>
  Effect.gen(function* () {
    const { join } = yield* Path
    const ids = (profile.selection.roms ?? []).filter((id) => id > 0)
    // Someone who has both added and removed ids may have looked all of them up anew.
    const isRewritten = ids.some((id) => !pins?.[id]) && Object.keys(pins ?? {}).some((id) => !ids.includes(Number(id)))
    const files = pins === undefined && ids.length > 0 ? filesById(state) : undefined
    const folder = { directory: paths.games, folders: Object.fromEntries(state.folders) }
    const findFile = (file: string) =>
      LocalGame.find(join(paths.games, file), folder).pipe(
        Effect.flatMap(({ rom_id }) => withId(rom_id)),
        Effect.catchTag("InvalidSelection", () => Effect.succeed(undefined)),
      )

    const find = Effect.fnUntraced(function* (id: number) {
      const [pin, file] = [pins?.[id], files?.get(id)]
      const name = pin ? `${pin.platform}/${pin.name}` : file
      if (name === undefined) return yield* withId(id)
      const found = yield* pin ? findAgain(pin) : findFile(name)
      if (found !== undefined && (found.id === id || !isRewritten)) return found
      if (takesIds) return yield* withId(id)
      return yield* refusal(
        found === undefined
          ? `The id ${id} in ${profilePath} stands for ${name}, which the server no longer has, so nothing was changed. Let its scan finish, or take the id out of "roms".`
          : `The id ${id} in ${profilePath} stood for ${name}, which is ${found.id} on the server now. "roms" was edited, and may mean either, so nothing was changed.`,
      )
    })
    const found = yield* Effect.forEach(ids, (id) => Effect.map(find(id), (pin) => (pin ? [[id, pin] as const] : [])), {
      concurrency: 4,
    })
    return Object.fromEntries(found.flat())
  })
