import { createHash } from "node:crypto"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { Context, Effect, Layer, Option, Stream } from "effect"
import * as DownloadManager from "#download/DownloadManager"
import * as DownloadStore from "#download/DownloadStore"
import * as NodeDownload from "#node/NodeDownload"
import * as NodeTransport from "#node/NodeTransport"
import { Disk } from "#storage/shared/Disk"
import * as StandIn from "#testing/StandIn"
import { scratch } from "../../../../test/support/process.js"

export const size = 200_000

/** Bytes that differ from name to name and from offset to offset. */
export const contentOf = (name, length = size) => createHash("shake256", { outputLength: length }).update(name).digest()

/** A store in a file, or in memory. */
export const openStore = (file) =>
  (file === undefined ? DownloadStore.layerMemory : DownloadStore.layerFile(file)).pipe(
    Layer.provide(NodeDownload.layer),
    Layer.build,
    Effect.map(Context.get(DownloadStore.DownloadStore)),
  )

/** A manager for the current scope. `free` stands in for the disk's free space, and `limits` for its own. */
export const openManager = ({ file, free, limits, ...options } = {}) =>
  Effect.gen(function* () {
    const services = yield* Layer.build(Layer.merge(NodeDownload.layer, NodeTransport.layer()))
    const disk = Context.get(services, Disk)
    const freeSpace = free === undefined ? disk.freeSpace : () => Effect.sync(() => Option.some(free()))
    return yield* DownloadManager.make(options).pipe(
      Effect.provideServiceEffect(DownloadStore.DownloadStore, openStore(file)),
      Effect.provide(
        Context.add(services, Disk, { ...disk, freeSpace, ...(limits && { limits: () => Effect.succeed(limits) }) }),
      ),
    )
  })

/** A server with the files a to f, and an empty folder. */
export const setUp = (...faults) =>
  Effect.gen(function* () {
    const library = Object.fromEntries([..."abcdef"].map((name) => [`roms/gb/${name}.gb`, contentOf(name)]))
    const server = yield* StandIn.make({ library, faults })
    const folder = yield* scratch
    const request = (name, more = {}) => ({
      source: `${server.url}/files/roms/gb/${name}.gb`,
      destination: join(folder, name),
      size,
      ...more,
    })
    const asked = Effect.map(server.requests, (all) => all.map(({ url }) => url.at(-4)).join(""))
    const holds = (name) => readFileSync(join(folder, name)).equals(contentOf(name))
    return { server, folder, request, asked, holds }
  })

/** The first value of a Subscribable that satisfies a condition. */
export const until = (subscribable, condition) =>
  subscribable.changes.pipe(Stream.filter(condition), Stream.runHead, Effect.flatten)

export const stateOf = (job) => Effect.map(job.state.get, (state) => state._tag)
