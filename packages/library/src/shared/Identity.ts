/**
 * Whether a ROM is the one that a stored record meant. An id is only a hint, since a database that is restored or
 * rebuilt gives it to another game. So a record keeps the ROM's identity beside its id.
 */
import type { Rom } from "#client/generated/Roms"
import { romPathOf } from "./LibraryLayout.js"

export interface Identity {
  /** The platform's folder on the server. */
  readonly platform: string
  /** The ROM's path inside that folder. */
  readonly name: string
  /** The hash of its content. Without one, its size and the time at which the server first listed it stand in. */
  readonly hash: string
}

export const identityOf = (rom: Rom): Identity => ({
  platform: rom.platform_fs_slug,
  name: romPathOf(rom).join("/"),
  hash: rom.sha1_hash || rom.md5_hash || rom.crc_hash || `${rom.fs_size_bytes}@${rom.created_at.epochMillis}`,
})

/** Whether two ROMs have one path on the server. */
export const isSamePath = (a: Identity, b: Identity): boolean => a.platform === b.platform && a.name === b.name

/** Whether two of the three agree, so that a rename, a move to another platform and a changed file are each followed. */
export const isSameRom = (a: Identity, b: Identity): boolean =>
  isSamePath(a, b) || (a.hash === b.hash && (a.platform === b.platform || a.name === b.name))
