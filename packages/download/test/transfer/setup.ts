import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { Effect, Fiber, Layer, Schedule } from "effect"
import { expect } from "vitest"
import * as Download from "#download/Download"
import * as Source from "#download/Source"
import * as NodeDownload from "#node/NodeDownload"
import * as NodeTransport from "#node/NodeTransport"
import * as Disk from "#storage/shared/Disk"
import { scratch } from "../../../../test/support/process.js"
import { origin, until } from "./origin.js"

export const services = Layer.merge(NodeDownload.layer, NodeTransport.layer())

/** A server with one file, an empty folder, and ways to download the one into the other. */
export const setup = (file, behaviour, name = "game.bin") =>
  Effect.gen(function* () {
    const server = yield* origin(file, behaviour)
    const folder = yield* scratch
    const destination = join(folder, name)
    const base = { source: Source.url(server.url), destination, retry: Schedule.recurs(3) }
    const list = () => readdirSync(folder).sort()
    const download = (options) => Download.run({ ...base, ...options })

    /** Starts a download, and gives its fiber once it holds `bytes`. */
    const reach = (bytes, options) =>
      Effect.gen(function* () {
        let held = -1
        const fiber = yield* Effect.forkScoped(download({ ...options, onProgress: (received) => (held = received) }))
        yield* until(() => held >= bytes || fiber.unsafePoll() !== null)
        return fiber
      })

    return {
      server,
      folder,
      destination,
      base,
      list,
      download,
      reach,
      pauseAt: (bytes, options) => Effect.flatMap(reach(bytes, options), Fiber.interrupt),
      side: (ending) =>
        join(
          folder,
          list().find((name) => name.endsWith(ending)),
        ),
      expectOnly: (bytes) => {
        expect(list()).toEqual([name])
        expect(readFileSync(destination).equals(bytes), "the file has the right bytes").toBe(true)
      },
    }
  })

/** Runs with some of the real disk's operations replaced. */
export const withDisk = (change) => Effect.updateService(Disk.Disk, (disk) => ({ ...disk, ...change(disk) }))

/** Runs with some operations of each open file replaced. */
export const withFiles = (change) =>
  withDisk((disk) => ({
    open: (path, mode) => Effect.map(disk.open(path, mode), (file) => ({ ...file, ...change(file, path, mode) })),
  }))
