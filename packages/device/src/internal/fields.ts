/** A game's facts as the text of a list's fields. */
import type { Game } from "../Frontend.js"

/** Text that XML can hold, with a space for each control character but the line break and the tab. */
const plainText = (text: string): string =>
  text
    .replace(/\r\n?/g, "\n")
    .replace(/(?![\n\t])[\p{Cc}\p{Surrogate}\ufffe\uffff]/gu, " ")
    .trim()

/** The same, on one line. */
export const oneLine = (text: string): string => plainText(text).replace(/\s+/g, " ")

const dateOf = (milliseconds: number | null | undefined): string | undefined => {
  const day = /^\d{4}-\d\d-\d\d/.exec(new Date(milliseconds ?? Number.NaN).toJSON() ?? "")?.[0]
  return day && `${day.replaceAll("-", "")}T000000`
}

/** The fields that ES-DE and Batocera share. RomM does not tell developers from publishers, and its own export goes by order. */
export const emulationStationFields = ({
  title,
  rom: { metadatum, summary },
}: Game): Readonly<Record<string, string | undefined>> => {
  const { average_rating, companies, first_release_date, genres, player_count } = metadatum
  return {
    name: title,
    desc: plainText(summary ?? ""),
    // ES-DE rounds a rating to tenths when it saves, which would otherwise pass for the player's edit.
    rating: average_rating ? `${Math.round(average_rating / 10) / 10}` : undefined,
    releasedate: dateOf(first_release_date),
    developer: oneLine(companies[0] ?? ""),
    publisher: oneLine(companies[1] ?? ""),
    genre: oneLine(genres.join(", ")),
    players: oneLine(player_count ?? ""),
  }
}
