/**
 * The two requests for which RomM sends many files as one live zip. Neither may carry a `Range`, or the server first
 * writes the whole zip to its disk.
 */
import * as Iterable from "effect/Iterable"
import * as Roms from "#client/generated/Roms"
import type { Service as Client } from "#client/RommClient"
import type { Group, Member } from "#download/shared/Batching"
import * as Endpoint from "#http/Endpoint"
import type { Remote } from "../shared/RemoteFile.js"

/** What a batch must know of a file's ROM: that the file is all of it, or else the ROM's path and total size. */
export type RomShape = "one-file" | { readonly path: string; readonly size: number }

/**
 * A request costs the server about 45 ms and each ROM in it 1 ms, so larger batches gain little, and leave the other
 * slots idle while one is being built.
 */
const romsPerRequest = { count: 250, bytes: 64 * 1024 * 1024 }

/** With ids of six digits, the URL stays under the 8 KB that proxies allow. */
const fileIdsPerRequest = 500

/** The shape of a ROM. */
export const shapeOf = (rom: Roms.Rom): RomShape =>
  rom.files.length === 1
    ? "one-file"
    : { path: `${rom.fs_path}/${rom.fs_name}`, size: rom.files.reduce((sum, file) => sum + file.file_size_bytes, 0) }

type RemoteFile = Extract<Remote, { kind: "file" }>

/** Makes the function that says how a file of one server comes in a batch. */
export const makeMemberOf = (romm: Client, baseUrl: string): ((file: RemoteFile, shape: RomShape) => Member) => {
  const open = <R>(endpoint: Endpoint.Endpoint<unknown, R>) =>
    romm.open(Endpoint.setHeaders(endpoint, { "accept-encoding": "identity" }))

  const oneFileRoms: Group = {
    id: `ROMs from ${baseUrl}`,
    request: (offers) => {
      const rom_ids: Array<number> = []
      let bytes = 0
      for (const { id, size } of Iterable.take(offers, romsPerRequest.count)) {
        bytes += size
        if (bytes > romsPerRequest.bytes) break
        rom_ids.push(id)
      }
      return { count: rom_ids.length, open: () => open(Roms.zip({ rom_ids })) }
    },
  }

  const filesOf = (id: number, shape: Exclude<RomShape, string>): Group => ({
    id: `${shape.path} (ROM ${id}) from ${baseUrl}`,
    request: (offers, isRetry) => {
      const all = Array.from(isRetry ? Iterable.take(offers, fileIdsPerRequest) : offers)
      // Each request loads every file of the ROM, so one for all of it is worth some bytes that nobody wants.
      const isWhole = all.length > fileIdsPerRequest && 2 * all.reduce((sum, { size }) => sum + size, 0) >= shape.size
      const file_ids = isWhole ? undefined : all.slice(0, fileIdsPerRequest).map((offer) => offer.id)
      return { count: (file_ids ?? all).length, open: () => open(Roms.content({ id, file_name: "batch", file_ids })) }
    },
  })

  let last: { readonly shape: RomShape; readonly group: Group } | undefined
  return (file, shape) => {
    if (shape === "one-file") return { group: oneFileRoms, id: file.rom, name: file.path }
    // A ROM's files come one after another, and share its group.
    if (last?.shape !== shape) last = { shape, group: filesOf(file.rom, shape) }
    return { group: last.group, id: file.id, name: file.path.replaceAll(`${shape.path}/`, "") }
  }
}
