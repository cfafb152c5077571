import { existsSync, readFileSync } from "node:fs"

const status = "/proc/self/status"

/** This process's peak RSS in bytes. On Linux `maxRSS` will not do, since a child inherits its parent's. */
export const peakRss = () =>
  1024 *
  (existsSync(status) ? Number(/VmHWM:\s*(\d+)/.exec(readFileSync(status, "utf8"))[1]) : process.resourceUsage().maxRSS)
