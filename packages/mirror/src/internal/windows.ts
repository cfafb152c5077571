/** Downloads that are queued a few thousand at a time, since a job takes twice the memory of its place in the plan. */
import * as Effect from "effect/Effect"
import * as Record from "effect/Record"
import type { Totals } from "#download/DownloadJob"
import * as Speed from "#download/shared/Speed"
import type { Disk } from "#storage/shared/Disk"
import * as FreeSpace from "#storage/shared/FreeSpace"
import type { Step } from "../Mirror.js"
import type { DesiredFile } from "./desiredFiles.js"
import type { Files } from "./files.js"

/** Runs of at least `size` files, but for the last. A ROM's files stay together, so that one request can fetch them. */
export const windowsOf = <A extends { readonly desired: Pick<DesiredFile, "rom"> }>(
  all: ReadonlyArray<A>,
  size: number,
): ReadonlyArray<ReadonlyArray<A>> => {
  const windows: Array<Array<A>> = []
  for (const each of all) {
    const last = windows.at(-1)
    if (last !== undefined && (last.length < size || last.at(-1)?.desired.rom === each.desired.rom)) last.push(each)
    else windows.push([each])
  }
  return windows
}

/** Whether all the files would fit on the disk of any one platform's folder, not counting what is there of them. */
export const surelyFit = (files: Files, steps: ReadonlyArray<Step>): Effect.Effect<boolean, never, Disk> => {
  const folders = new Set(steps.map(({ path }) => path.slice(0, path.lastIndexOf("/"))))
  const platforms = new Set(Array.from(folders, (folder) => files.absolute(folder.split("/", 1).join())))
  return Effect.every([files.directory, ...platforms], (folder) =>
    Effect.zipWith(
      FreeSpace.limits(folder),
      FreeSpace.available(folder),
      (limits, available) =>
        steps.reduce((sum, { size }) => sum + FreeSpace.taken(size, limits), folders.size * limits.cluster) < available,
    ),
  )
}

/** The totals of a window that has yet to be queued. */
export const waitingTotals = (window: ReadonlyArray<{ readonly step: Step }>): Totals => ({
  received: 0,
  total: window.reduce((sum, { step }) => sum + step.size, 0),
  bytesPerSecond: 0,
  timeLeft: undefined,
  counts: { Queued: window.length, Running: 0, Finishing: 0, Paused: 0, Completed: 0, Failed: 0, Cancelled: 0 },
  active: [],
})

const isPending = ({ counts }: Totals): boolean => counts.Queued + counts.Running + counts.Finishing > 0

/** The totals of all windows as one. */
export const sumTotals = (windows: ReadonlyArray<Totals>): Totals => {
  const [first = waitingTotals([])] = windows
  if (windows.length <= 1) return first
  const sum = (of: (totals: Totals) => number) => windows.reduce((sum, each) => sum + of(each), 0)
  const bytesPerSecond = sum((each) => (isPending(each) ? each.bytesPerSecond : 0))
  const left = sum((each) => (isPending(each) ? (each.total ?? 0) - each.received : 0))
  const isSized = windows.every(({ total }) => total !== undefined)
  return {
    received: sum(({ received }) => received),
    total: isSized ? sum(({ total }) => total ?? 0) : undefined,
    bytesPerSecond,
    timeLeft: Speed.timeLeft(isSized ? left : undefined, bytesPerSecond),
    counts: Record.map(first.counts, (_, state) => sum(({ counts }) => counts[state])),
    active: windows.flatMap(({ active }) => active),
  }
}
