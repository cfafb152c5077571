/** The decisions behind `Library.changes`. Every time is the server's, in milliseconds. */

/** An update may become visible this long after the time that it carries: its transaction, and MariaDB's whole seconds. */
const lag = 10_000

/**
 * The time up to which a listing that starts `now` sees every update. `now` may be a proxy's, so the newest update
 * bounds it too. The added millisecond covers the microseconds that decoding drops.
 */
export const settledUntil = (newest: number | undefined, now: number | undefined): number =>
  newest === undefined ? 0 : Math.max(0, Math.min(newest + 1, (now ?? newest) - lag))

/** Whether a full listing is too old. It is if its age cannot be told. */
export const isTooOld = (listed: number, now: number | undefined, maxAge: number | undefined): boolean =>
  maxAge !== undefined && (now === undefined || now < listed - lag || now - listed >= maxAge)

/** Whether no time is later than the one before it. */
export const isNewestFirst = (times: ReadonlyArray<number>): boolean =>
  times.every((time, index) => time <= (times[index - 1] ?? time))

/** A request costs the server about as much as listing this many ROMs. */
const romsPerRequest = 10
const maxPage = 250

/** The cheapest pages of a list that hold the wanted ids. */
export const pagesHolding = (
  ids: ReadonlyArray<number>,
  isWanted: (id: number) => boolean,
): ReadonlyArray<{ readonly offset: number; readonly limit: number }> => {
  const pages: Array<{ offset: number; limit: number }> = []
  ids.forEach((id, offset) => {
    if (!isWanted(id)) return
    const last = pages.at(-1)
    const fits = last && offset - last.offset < Math.min(maxPage, last.limit + romsPerRequest)
    if (fits) last.limit = offset - last.offset + 1
    else pages.push({ offset, limit: 1 })
  })
  return pages
}
