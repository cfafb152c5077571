/** The server's saves, with the names of their games and devices. */
import * as Effect from "effect/Effect"
import * as Order from "effect/Order"
import * as Devices from "#client/generated/Devices"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import * as UnusableRom from "#client/shared/UnusableRom"
import { romPathOf } from "#library/shared/LibraryLayout"
import type { Version } from "../SaveSync.js"
import { listSaves } from "./server.js"

const byGameAndSlot = Order.mapInput(
  Order.tuple(Order.string, Order.number, Order.string),
  ({ game, rom_id, slot }: Version) => [game ?? "", rom_id, slot ?? ""] as const,
)

/** The versions of these ROMs, or of all. */
export const listVersions = (
  roms: ReadonlyArray<number>,
): Effect.Effect<ReadonlyArray<Version>, RommError, RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const listing = yield* listSaves(undefined, roms.length === 1 ? roms[0] : undefined)
    const saves = listing.saves.filter(({ rom_id }) => roms.length === 0 || roms.includes(rom_id))
    const devices = yield* Effect.catchTag(romm.call(Devices.list()), "Forbidden", () => Effect.succeed([]))
    const withSaves = new Set(saves.map(({ rom_id }) => rom_id))
    const nameOf = (id: number) =>
      romm.call(UnusableRom.get(id)).pipe(
        Effect.map((rom) => [rom.platform_fs_slug, ...romPathOf(rom)].join("/")),
        Effect.catchIf(
          ({ _tag }) => _tag === "NotFound" && withSaves.has(id),
          () => Effect.succeed(undefined),
        ),
        Effect.map((name) => [id, name] as const),
      )
    const games = new Map(yield* Effect.forEach(new Set([...withSaves, ...roms]), nameOf, { concurrency: 4 }))
    const versions = saves.map((save) => ({
      id: save.id,
      rom_id: save.rom_id,
      game: games.get(save.rom_id),
      slot: save.slot || undefined,
      file_name: save.file_name,
      size: save.size,
      updated_at: save.updated_at,
      device: devices.find(({ id }) => id === save.origin_device_id)?.name ?? undefined,
      emulator: save.emulator ?? undefined,
      isLatest: listing.historyOf(save)[0] === save,
    }))
    return versions.sort(byGameAndSlot)
  })
