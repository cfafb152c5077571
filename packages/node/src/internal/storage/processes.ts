import * as Fs from "node:fs"
import * as Os from "node:os"
import type { Identity } from "#storage/shared/LockClaims"

const attempt = <A>(read: () => A): A | undefined => {
  try {
    return read()
  } catch {
    return undefined
  }
}

/** Under Wine `/proc` can be read, but tells of the host's processes, which have other ids. */
const readProc = (read: () => string): string | undefined => (process.platform === "win32" ? undefined : attempt(read))

const statusOf = (pid: number | "self") => {
  const fields = readProc(() => Fs.readFileSync(`/proc/${pid}/stat`, "latin1"))
    ?.replace(/^.*\) /s, "")
    .split(" ")
  return fields && { isZombie: fields[0] === "Z", started: fields[19] }
}

let own: Identity | undefined

export const self = (): Identity => {
  if (own !== undefined) return own
  const host = Os.hostname()
  const boot = readProc(() => Fs.readFileSync("/proc/sys/kernel/random/boot_id", "latin1").trim())
  const space = boot === undefined ? host : `${boot} ${attempt(() => Fs.readlinkSync("/proc/self/ns/pid"))}`
  own = { pid: process.pid, host, space, started: statusOf("self")?.started }
  return own
}

const exists = (pid: number): boolean => {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH"
  }
}

/** Whether a process runs. It is `unknown` for one on another machine, or whose id may have been used again. */
export const livenessOf = ({ pid, space, started }: Identity): "alive" | "dead" | "unknown" => {
  if (space !== self().space) return "unknown"
  if (!exists(pid)) return "dead"
  const status = statusOf(pid)
  if (status === undefined || started === undefined) return "unknown"
  return status.started === started && !status.isZombie ? "alive" : "dead"
}

const bootOf = (space: string): string | undefined => /^\S+(?= )/.exec(space)?.[0]

/** Whether a process ran on a Linux machine of this one's name, but not since this one started. */
export const isOfEarlierBoot = ({ host, space }: Identity): boolean => {
  const [theirs, ours] = [space, self().space].map(bootOf)
  return host === self().host && theirs !== undefined && ours !== undefined && theirs !== ours
}
