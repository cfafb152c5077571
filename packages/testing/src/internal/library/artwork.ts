/** Covers, screenshots and manuals: RomM's links to them, and the folder that nginx serves them from. */
import { crc32 } from "node:zlib"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Artwork } from "../../StandIn.js"
import { empty, type Incoming, page, type Reply } from "../http/message.js"
import { type ServerState, timestamp } from "../serverState.js"
import { pathOf, type Rom } from "./records.js"

/** The path under which nginx serves artwork. */
export const resources = "/assets/romm/resources/"

const folderOf = (rom: Rom): string => `roms/${rom.platform.id}/${rom.id}`

type Served = readonly [type: string, bytes: Uint8Array | undefined]

/** A ROM's files by their path in the resources folder. As in RomM, a name says nothing of an image's format. */
const filesOf = (rom: Rom): ReadonlyMap<string, Served> => {
  const { cover, manual, screenshots = [] } = rom.artwork ?? {}
  const folder = folderOf(rom)
  return new Map<string, Served>([
    [`${folder}/cover/big.png`, ["image/png", cover]],
    [`${folder}/cover/small.png`, ["image/png", cover]],
    [`${folder}/manual/${rom.id}.pdf`, ["application/pdf", manual]],
    ...screenshots.map((bytes, index) => [`${folder}/screenshots/${index}.jpg`, ["image/jpeg", bytes]] as const),
  ])
}

/** The link to a cover. Its time is written as Python prints one, with a raw space and a raw plus sign. */
export const coverLink = (rom: Rom, size: "big" | "small"): string =>
  rom.artwork?.cover === undefined
    ? ""
    : `${resources}${folderOf(rom)}/cover/${size}.png?ts=${timestamp(rom.updatedAt).replace("T", " ")}`

/** The link to the manual, which alone is relative to the resources folder. */
export const manualLink = (rom: Rom): string | null =>
  rom.artwork?.manual === undefined ? null : `${folderOf(rom)}/manual/${rom.id}.pdf`

export const screenshotLinks = (rom: Rom): ReadonlyArray<string> =>
  rom.artwork?.screenshots?.map((_, index) => `${resources}${folderOf(rom)}/screenshots/${index}.jpg`) ?? []

/** Replaces the artwork of ROMs by their paths, which counts as a change to each. */
export const setArtwork = (state: ServerState, byPath: Readonly<Record<string, Artwork>>): Effect.Effect<void, Error> =>
  Effect.suspend(() => {
    const roms = state.roms.where((rom) => Object.hasOwn(byPath, pathOf(rom)))
    const paths = new Set(roms.map(pathOf))
    const unknown = Object.keys(byPath).find((path) => !paths.has(path))
    if (unknown !== undefined) {
      return Effect.fail(new Error(`artwork is given for "${unknown}", which is no ROM. Write it as roms/gb/Game.gb.`))
    }
    for (const rom of roms) {
      rom.artwork = byPath[pathOf(rom)]
      rom.updatedAt = state.stamp()
    }
    return Effect.sync(() => state.changed())
  })

/** Answers a request under `resources`. Like RomM, it asks for no credentials. */
export const serveArtwork = (state: ServerState, request: Incoming): Reply => {
  const path = request.path.slice(resources.length)
  const rom = state.roms.get(Number(path.split("/")[2]))
  const [type, bytes] = (rom && filesOf(rom).get(path)) ?? []
  if (type === undefined || bytes === undefined) return page(404, "404 Not Found")
  const etag = `"${crc32(bytes).toString(16)}-${bytes.length.toString(16)}"`
  if (request.headers["if-none-match"] === etag) return empty(304, { etag })
  const headers = { "content-type": type, "content-length": `${bytes.length}`, etag }
  return { status: 200, headers, body: Stream.make(bytes) }
}
