import * as Effect from "effect/Effect"
import * as Struct from "effect/Struct"
import type { Fault } from "../Fault.js"
import type { Platform, Rom } from "./library/records.js"
import { romView } from "./library/romViews.js"
import type { ServerState } from "./serverState.js"

const noStats = {
  total_platforms: 0,
  total_roms: 0,
  scanned_platforms: 0,
  new_platforms: 0,
  identified_platforms: 0,
  scanned_roms: 0,
  new_roms: 0,
  identified_roms: 0,
  scanned_firmware: 0,
  new_firmware: 0,
}

/** Keeps the running count of a scan that a client started, and sends the events of its progress. */
export class ScanReport {
  readonly stats: typeof noStats
  /** A scan waits for this before it begins and after each ROM, so that a fault can hold it. */
  readonly pause: Effect.Effect<unknown>

  constructor(
    private readonly state: ServerState,
    private readonly send: (event: string, data: unknown) => void,
    stall: Extract<Fault, { readonly _tag: "StallScan" }> | undefined,
  ) {
    this.stats = { ...noStats, ...state.since54({ updated_roms: 0, new_files: 0 }) }
    this.pause = Effect.suspend(() =>
      stall?.after === this.stats.scanned_roms ? (stall.until ?? Effect.never) : Effect.void,
    )
  }

  count(more: Partial<typeof noStats>): void {
    for (const key of Struct.keys(more)) this.stats[key] += more[key] ?? 0
    this.send("scan:update_stats", { ...this.stats })
  }

  platform({ id, slug, name }: Platform, firmware: { readonly all: number; readonly new: number }): void {
    const platform = { id, slug, fs_slug: slug, name, is_identified: true, display_name: name }
    const count = this.state.since5({ new_firmware_count: firmware.new })
    this.send("scan:scanning_platform", { ...platform, ...(count ?? { firmware_count: firmware.all - firmware.new }) })
  }

  /** RomM announces a ROM that it reads before it looks for metadata, and mostly again when it is done. */
  rom(rom: Rom, is_identifying: boolean): void {
    const { created_at, updated_at, rom_user, files, sibling_roms, ...view } = romView(this.state, rom, false)
    const siblings = this.state.version === "4.9.2" && { sibling_roms: [] }
    this.send("scan:scanning_rom", { ...view, ...siblings, is_identifying })
  }
}
