/**
 * Changes to released types that the check reports, and that break no program. Emptied when the snapshot is renewed.
 *
 * - `{ name: "download/DownloadJob.Job", newMembers: ["attempts"], reason }` allows these required members in an
 *   interface that only this package builds. The rest of the interface is still checked.
 * - `{ name, reason }` allows any change to that export, so prefer the first form.
 */
export const accepted = [
  {
    name: "testing/StandIn.Service",
    newMembers: ["backUpDatabase", "rebuildDatabase"],
    reason: "Only `StandIn.make` builds a stand-in.",
  },
]
