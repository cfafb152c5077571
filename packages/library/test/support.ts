import { createHash } from "node:crypto"
import { Effect, Either, Layer, Stream } from "effect"
import * as Library from "#library/Library"
import * as NodeRomm from "#node/NodeRomm"
import * as StandIn from "#testing/StandIn"
import { scratch } from "../../../test/support/process.js"

/** A library in which each file holds its own path. */
export const libraryOf = (...paths) => Object.fromEntries(paths.map((path) => [path, path]))

export const sha256 = (content) => createHash("sha256").update(content).digest("hex")

/** The SDK's services for a server, as a function that provides them. */
export const connect = (server, options = {}) =>
  Effect.map(Layer.build(NodeRomm.layer({ url: server.url, token: server.token, ...options })), (services) =>
    Effect.provide(services),
  )

/** A stand-in, an empty folder, and the SDK between them. */
export const setUp = (standIn, options) =>
  Effect.gen(function* () {
    const server = yield* StandIn.make(standIn)
    const directory = yield* scratch
    const use = yield* connect(server, options)
    const select = (selection) => use(Effect.map(Stream.runCollect(Library.select(selection)), (roms) => [...roms]))
    const download = (roms, options) => use(Library.download(roms, { directory, ...options }))
    const contentRequests = Effect.map(server.requests, (all) =>
      all.filter(({ url }) => /\/content\/|\/roms\/download/.test(url)),
    )
    return { server, directory, use, select, download, contentRequests }
  })

export const everything = Library.select({ all: true })

/** Each file's error tag or "ok", by its name on the server. */
export const endings = (downloads) =>
  Effect.map(Stream.runCollect(downloads.outcomes), (outcomes) =>
    Object.fromEntries(
      [...outcomes].map(({ file, result }) => [file.name, Either.isLeft(result) ? result.left._tag : "ok"]),
    ),
  )
