/** What each command asks of the server, so that a drift can be told in terms of commands. Pure. */
import type * as OpenApi from "#client/OpenApi"
import { touches } from "#client/shared/UnusableRom"

const words = (text: string): ReadonlyArray<string> => text.trim().split(/\s+/)

const selecting = `System.heartbeat Roms.list Roms.get Platforms.list Collections.list Collections.listSmart
  Collections.listVirtual Users.me`
const fetching = "Roms.fileContent Roms.content Roms.zip"
const downloading = `${selecting} ${fetching} Firmware.list Firmware.content`
const browsing = "System.heartbeat Platforms.list Roms.list Roms.get"
const uploading = "System.heartbeat Platforms.list Uploads.start Uploads.sendChunk Uploads.complete Uploads.cancel"
const syncing = `${browsing} Users.me Devices.list Devices.register Saves.list Saves.get Saves.content Saves.upload
  Saves.update Saves.confirmDownload Sync.negotiate Sync.completeSession`

/** The endpoints of each command. */
export const endpointsOf: Readonly<Record<string, string>> = {
  download: downloading,
  mirror: downloading,
  roms: selecting,
  platforms: "Platforms.list",
  collections: "Collections.list Collections.listSmart Collections.listVirtual",
  saves: syncing,
  play: `${syncing} PlaySessions.record`,
  states: `${browsing} States.list States.get States.content States.upload`,
  upload: uploading,
  scan: "System.heartbeat Platforms.list Roms.get Auth.login Auth.logout Tasks.listStatuses Tasks.getStatus Tasks.scan",
  task: "System.heartbeat Tasks.list Tasks.run Tasks.getStatus",
  ls: browsing,
  cat: `${browsing} Roms.fileContent`,
  cp: `${browsing} ${fetching} ${uploading}`,
  login: `Auth.token Users.me ClientTokens.create ClientTokens.exchange ClientTokens.list ClientTokens.remove
    DeviceAuth.start DeviceAuth.token`,
  logout: "ClientTokens.remove",
}

/** The query parameters that commands send. A body's fields all count as sent. */
export const sentInputs: ReadonlyArray<string> = words(`limit offset order_by order_dir with_files with_char_index
  with_filter_values with_rom_id_index with_total search_term statuses platform_id platform_ids collection_id
  smart_collection_id virtual_collection_id updated_after type file_ids rom_id rom_ids device_id session_id slot emulator
  overwrite optimistic autocleanup autocleanup_limit`)

/** Fields of a ROM that only some commands, or some of their flags, cannot do without. */
const romFieldsOf: Readonly<Record<string, ReadonlyArray<string>>> = {
  "download --category": ["files.*.category"],
  "mirror --region": ["regions", "sibling_roms.*.id"],
  saves: ["fs_name_no_ext"],
  play: ["fs_name_no_ext"],
}

/** The commands that may fail because of a finding. */
export const affectedBy = ({ kind, endpoint = "", lostInput, toleratedField }: OpenApi.Finding): Array<string> => {
  if (kind !== "Breaking") return []
  if (toleratedField !== undefined) {
    const isRom = endpoint === "Roms.list" || endpoint === "Roms.get"
    return Object.entries(romFieldsOf).flatMap(([name, fields]) =>
      isRom && touches(toleratedField, fields) ? name : [],
    )
  }
  if (lostInput !== undefined && !/^(body\.|x-)/.test(lostInput) && !sentInputs.includes(lostInput)) return []
  return Object.entries(endpointsOf).flatMap(([name, endpoints]) => (words(endpoints).includes(endpoint) ? name : []))
}
