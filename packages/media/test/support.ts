import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs"
import { dirname, join, relative } from "node:path"
import { buffer } from "node:stream/consumers"
import { pathToFileURL } from "node:url"
import { Effect, Layer, Schedule, Stream } from "effect"
import yazl from "yazl"
import * as Media from "#media/Media"
import * as NodeMedia from "#node/NodeMedia"
import * as NodeRomm from "#node/NodeRomm"
import * as StandIn from "#testing/StandIn"
import { scratch } from "../../../test/support/process.js"

export { noise } from "#testing/internal/contract/fixture"

/** Writes, replaces or deletes a file. */
export const put = (folder, path, bytes) => {
  const file = join(folder, path)
  if (bytes === undefined) return rmSync(file, { recursive: true })
  mkdirSync(dirname(file), { recursive: true })
  const temporary = join(dirname(file), ".romm-copy-test")
  writeFileSync(temporary, bytes)
  renameSync(temporary, file)
}

/** A scratch folder with these files. `contents` is every file in it now, hidden ones too, as text. */
export const folderOf = (files = {}) =>
  Effect.map(scratch, (folder) => {
    for (const [path, bytes] of Object.entries(files)) put(folder, path, bytes)
    const path = (name = "") => join(folder, name)
    const under = (directory) =>
      readdirSync(directory, { withFileTypes: true }).flatMap((entry) => {
        const file = join(directory, entry.name)
        if (entry.isDirectory()) return under(file)
        return entry.isFile() ? [[relative(folder, file), readFileSync(file, "latin1")]] : []
      })
    return {
      path,
      uri: (name) => pathToFileURL(path(name)).href,
      put: (name, bytes) => put(folder, name, bytes),
      contents: () => Object.fromEntries(under(folder)),
    }
  })

export const zipOf = (files, options = {}) =>
  Effect.promise(() => {
    const zip = new yazl.ZipFile()
    for (const [name, bytes] of Object.entries(files)) zip.addBuffer(Buffer.from(bytes), name, options)
    zip.end(options.end)
    return buffer(zip.outputStream)
  })

export const under = (prefix, files) =>
  Object.fromEntries(Object.entries(files).map(([path, bytes]) => [prefix + path, bytes]))

const retry = Schedule.recurs(2)

export const local = NodeMedia.layerLocal({ http: { retry }, downloads: { retry } })

/** All providers, with `romm:` on this server. */
export const layerFor = ({ token, url }, romm = {}, options = {}) =>
  NodeMedia.layer({ http: { retry }, romm: { retry, pollInterval: "20 millis", ...romm } }).pipe(
    Layer.provideMerge(NodeRomm.layer({ url, token, settingsFile: false, downloads: { retry }, ...options })),
  )

/** Runs a generator with a stand-in and all providers. */
export const withServer = (standIn, romm, test) =>
  Effect.flatMap(StandIn.make(standIn), (server) =>
    Effect.provide(
      Effect.gen(() => test(server)),
      layerFor(server, romm),
    ),
  )

/** Runs a generator with a folder of these files and the local providers. */
export const withFolder = (files, test) =>
  Effect.flatMap(folderOf(files), (folder) =>
    Effect.provide(
      Effect.gen(() => test(folder)),
      local,
    ),
  )

export const bytesAt = (uri, range) =>
  Effect.map(Stream.runCollect(Media.read(uri, range)), (all) => Buffer.concat([...all]))

export const textAt = (uri) => Effect.map(bytesAt(uri), String)

export const namesAt = (uri, options) =>
  Effect.map(Stream.runCollect(Media.children(uri, options)), ([...all]) => all.map(({ name }) => name))

/** The tag of the error, or the reason of a bad reference. */
export const refusal = (effect) =>
  Effect.map(Effect.flip(effect), (error) => (error._tag === "BadReference" ? error.reason : error._tag))

export const until = (condition) => Effect.repeat(condition, { until: Boolean, schedule: Schedule.spaced("5 millis") })
