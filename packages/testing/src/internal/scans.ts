/** Scans that a client starts: what it may ask for, the jobs, and their events. */
import { randomUUID } from "node:crypto"
import * as Effect from "effect/Effect"
import type { FaultQueue } from "./faults.js"
import * as Field from "./http/fields.js"
import { type ScanOptions, scan } from "./library/scan.js"
import { ScanReport } from "./scanReport.js"
import type { Job, ServerState } from "./serverState.js"

export const scanTypes: ReadonlyArray<string> = ["new_platforms", "quick", "update", "unmatched", "complete", "hashes"]

const sources =
  "igdb moby ss ra launchbox hasheous tgdb sgdb flashpoint hltb demozoo pouet csdb steam gamelist libretro playmatch"

const ids: Field.Field<ReadonlyArray<number>> = Field.or(Field.list(Field.integer()), [])

/** The part of a scan's payload that the stand-in acts on. */
export const payload = {
  type: Field.or(Field.string, "quick"),
  platforms: ids,
  platform_fs_slugs: Field.or(Field.list(Field.string), []),
  roms_ids: ids,
} satisfies Field.Fields

/** All that 5.4.1 allows in a scan's payload. */
export const payloadOf54 = {
  ...payload,
  type: Field.or(Field.oneOf(scanTypes), "quick"),
  apis: Field.optional(Field.list(Field.oneOf(sources.split(" ")))),
  launchbox_remote_enabled: Field.or(Field.boolean, true),
} satisfies Field.Fields

const scanOptionsOf = (state: ServerState, request: Field.Values<typeof payload>): ScanOptions => {
  const named = state.since5(request.platform_fs_slugs) ?? []
  const slugs = [...request.platforms.flatMap((id) => state.platforms.get(id)?.slug ?? []), ...named]
  return {
    type: request.type.toLowerCase(),
    slugs: request.platforms.length + named.length > 0 ? slugs : undefined,
    romIds: request.roms_ids.length > 0 ? request.roms_ids : undefined,
  }
}

/** Records a run of a task or a scan. */
export const addJob = (state: ServerState, fields: Omit<Job, "id" | "at">): Job => {
  const job = { id: randomUUID(), at: state.stamp(), ...fields }
  state.jobs.set(job.id, job)
  return job
}

/** A server's scans. */
export class Scans {
  /** Where events go. The Socket.IO server sets it when it starts. */
  send: (event: string, data: unknown) => void = () => {}
  private readonly running = new Set<Effect.Latch>()

  constructor(
    private readonly state: ServerState,
    private readonly faults: FaultQueue,
    private readonly fork: (scan: Effect.Effect<void>) => void,
  ) {}

  /** What a second scan is refused with, while one is running. */
  busyReason(): string | undefined {
    if (this.running.size === 0) return undefined
    return this.state.since54("Quick Scan is already running") ?? "A scan is already in progress"
  }

  start(request: Field.Values<typeof payload>): Job {
    const { state } = this
    const options = scanOptionsOf(state, request)
    const report = new ScanReport(state, (event, data) => this.send(event, data), this.faults.takeForScan())
    const title = `${options.type[0]?.toUpperCase()}${options.type.slice(1)} Scan`
    const job = addJob(state, { title, type: "scan", meta: { scan_stats: report.stats }, running: true })
    const stop = Effect.unsafeMakeLatch()
    this.running.add(stop)
    Effect.zipRight(report.pause, scan(state, { ...options, report })).pipe(
      Effect.raceFirst(stop.await),
      Effect.ensuring(
        Effect.sync(() => {
          this.running.delete(stop)
          job.running = false
        }),
      ),
      Effect.match({
        onSuccess: () => this.send("scan:done", report.stats),
        onFailure: (error) => this.send("scan:done_ko", error.message),
      }),
      this.fork,
    )
    return job
  }

  stopAll(): void {
    for (const stop of this.running) stop.unsafeOpen()
  }
}
