/** The ROMs that a scan gave up. RomM only logs them, so they show as announced and never finished. */
import * as Stream from "effect/Stream"
import type { Event, ScannedRom, Type } from "../../Scan.js"

/**
 * Adds `failed` to `Done`. A `hashes` scan reports the end of an unidentified ROM only by counting it. So there, and
 * where the type is unknown, a rise of the count finishes the ROM that was announced last.
 */
export const withFailures = <E, R>(
  events: Stream.Stream<Event, E, R>,
  type: Type | undefined,
): Stream.Stream<Event, E, R> =>
  Stream.suspend(() => {
    const unfinished = new Map<number, ScannedRom>()
    const goesByCount = type === undefined || type === "hashes"
    let scanned = 0
    return Stream.map(events, (event) => {
      if (event._tag === "Rom") {
        if (event.rom.is_identifying) unfinished.set(event.rom.id, event.rom)
        else unfinished.delete(event.rom.id)
      }
      if (event._tag === "Progress" && goesByCount) {
        const rise = event.stats.scanned_roms - scanned
        if (rise > 0) for (const id of [...unfinished.keys()].slice(-rise)) unfinished.delete(id)
        scanned = event.stats.scanned_roms
      }
      return event._tag === "Done" && unfinished.size > 0 ? { ...event, failed: [...unfinished.values()] } : event
    })
  })
