/** What the record notes of a file beside its versions, so that a later sync still knows whose save it is. */
import type { Skip } from "../decide/skips.js"
import type { Entry } from "../record.js"
import { gamesOf, isGame, readersOf } from "./namesakes.js"
import type { RomIndex } from "./romIndex.js"
import { defaultSlot, type Pair } from "./slots.js"

/** Adds a pair's identity, and what it knows of the other games on the device. */
export const withNotes = (pair: Pair, index: RomIndex): Pair => {
  const { file, game, entry, rom_id } = pair
  const { survey } = index.setup
  const local = index.locals.get(rom_id)
  const rivals = gamesOf(file, index)
    .filter(
      (other) =>
        survey.find(other.file) && !(local ? isGame(local, other, file, index) : other.folder === game?.folder),
    )
    .map(({ file }) => file)
  return {
    ...pair,
    identity: local?.rom.identity ?? entry?.identity,
    rivals: pair.isLeaving ? entry?.rivals : rivals.length > 0 ? rivals : undefined,
    // While a game is not on the device, the record notes which games are, so that its ROM is not looked up each time.
    games: game && survey.find(game.file) === undefined ? survey.fingerprint : undefined,
  }
}

/** Notes the games of the files that are skipped, so that those do not pass to a namesake once the games have left. */
export const notesOn = (skips: ReadonlyArray<Skip>, index: RomIndex): ReadonlyArray<Entry> => {
  const known = new Map(index.known.map((entry) => [entry.file, entry]))
  return skips.flatMap(({ file = "", version }) => {
    const [former, shared] = [index.former.get(file), index.sharedFiles.get(file)]
    const [game] = shared ? [shared.writer ?? shared.games[0]] : readersOf(file, index.setup)
    if (version !== undefined || game === undefined) return []
    const fresh = { file, rom_id: 0, slot: defaultSlot, game }
    if (shared === undefined) return former ? [] : fresh
    const isKnown = former?.game?.folder === game.folder
    const entry = isKnown ? (known.get(file) ?? { ...former, rom_id: 0 }) : fresh
    const rivals = shared.games.filter(
      (other) => other !== game && (!shared.writer || index.setup.survey.find(other.file)),
    )
    return { ...entry, rivals: rivals.map(({ file }) => file) }
  })
}
