/** What an admin does to the database as a whole. The library's files stay as they are. */
import * as Effect from "effect/Effect"
import { addRomAt, scan } from "./library/scan.js"
import type { ServerState } from "./serverState.js"

/** Sign-ins are left out, so that a client's token outlasts a restore or a rebuild. */
const tablesOf = (state: ServerState) => [
  ...[state.platforms, state.roms, state.files, state.firmware, state.collections, state.smartCollections],
  ...[state.saves, state.states, state.syncSessions, state.playSessions, state.devices],
]

/** Notes every row, and gives the Effect that puts them back. Ids then count on from where they were. */
export const backUp = (state: ServerState): Effect.Effect<Effect.Effect<void>> =>
  Effect.sync(() => {
    const restores = tablesOf(state).map((table) => table.snapshot())
    return Effect.sync(() => {
      for (const restore of restores) restore()
      state.changed()
    })
  })

/** Empties the database, and scans these ROMs, which get their ids in this order. */
export const rebuild = (state: ServerState, paths: ReadonlyArray<string>): Effect.Effect<void, Error> =>
  Effect.suspend(() => {
    for (const table of tablesOf(state)) table.clear()
    return scan(state, { type: "complete", romIds: paths.map((path) => addRomAt(state, path).id) })
  })
