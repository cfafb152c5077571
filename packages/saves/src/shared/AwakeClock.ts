/**
 * The time for which the machine was awake between two moments, which different processes may note. Effect's `Clock`
 * cannot tell: its milliseconds are the wall clock's, and its nanoseconds are offset anew in each process.
 */
import { FileSystem } from "@effect/platform/FileSystem"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"

/** The system's clocks at one moment, in milliseconds since it started. Each is undefined where it cannot be read. */
export interface Reading {
  /** Linux gives each start of the system an id. */
  readonly boot?: string | undefined
  /** Exact, and never set. It stops during sleep on Linux, but not on macOS or Windows. */
  readonly monotonic?: number | undefined
  /** The time that the first processor has spent busy or idle. It is coarse, but stops during sleep. */
  readonly processor?: number | undefined
}

const optionalTime = Schema.optional(Schema.Number)

export const Reading: Schema.Schema<Reading> = Schema.Struct({
  boot: Schema.optional(Schema.String),
  monotonic: optionalTime,
  processor: optionalTime,
})

/** Gives `Reading.processor` on a system that has no `/proc`. */
export class ProcessorTime extends Context.Tag("romm-effect/ProcessorTime")<
  ProcessorTime,
  () => number | undefined
>() {}

interface Runtime {
  readonly process?: { readonly hrtime?: { readonly bigint?: () => bigint } }
  readonly Bun?: unknown
  readonly Deno?: unknown
}

/** Node's `hrtime` starts with the system. Bun's and Deno's start with the process, so two cannot be compared. */
const monotonicTime = ({ process, Bun, Deno }: Runtime): number | undefined => {
  const nanos = (Bun ?? Deno) === undefined ? process?.hrtime?.bigint?.() : undefined
  return nanos === undefined ? undefined : Number(nanos / 1_000_000n)
}

/** The first eight columns are hundredths of a second, and the others repeat parts of them. */
const processorTimeIn = (stat: string): number | undefined =>
  /^cpu0((?: \d+){8})/m
    .exec(stat)?.[1]
    ?.split(" ")
    .reduce((sum, ticks) => sum + Number(ticks) * 10, 0)

export const read: Effect.Effect<Reading, never, FileSystem> = Effect.gen(function* () {
  const fs = yield* FileSystem
  const textOf = (path: string) => Effect.orElseSucceed(fs.readFileString(path), () => "")
  const given = yield* Effect.serviceOption(ProcessorTime)
  return {
    boot: (yield* textOf("/proc/sys/kernel/random/boot_id")).trim() || undefined,
    processor: processorTimeIn(yield* textOf("/proc/stat")) ?? Option.getOrUndefined(given)?.(),
    monotonic: monotonicTime(globalThis as Runtime),
  }
})

/**
 * The milliseconds awake between two readings, which the wall clock puts `wall` apart. If the system has started again
 * in between, nothing tells how long it had run, and the result is 0.
 */
export const between = (from: Reading, to: Reading, wall: number): number => {
  if (from.boot !== undefined && to.boot !== undefined && from.boot !== to.boot) return 0
  const passed = (clock: "monotonic" | "processor") =>
    from[clock] === undefined || to[clock] === undefined ? undefined : to[clock] - from[clock]
  const exact = passed("monotonic") ?? wall
  // Some sandboxes give a processor time that never moves.
  const coarse = passed("processor") || exact
  // The exact time counts unless it differs by more than the coarse one can be wrong, as after a sleep.
  return Math.max(Math.round(Math.abs(exact - coarse) <= 1000 + coarse / 5 ? exact : coarse), 0)
}
