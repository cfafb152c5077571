import { randomUUID } from "node:crypto"
import { createReadStream, createWriteStream, existsSync } from "node:fs"
import { mkdir, rename, rm, stat, writeFile } from "node:fs/promises"
import { basename, dirname, join } from "node:path"
import { pipeline } from "node:stream/promises"
import * as Effect from "effect/Effect"
import type { Version } from "../../StandIn.js"
import * as Field from "../http/fields.js"
import { empty, json, type Reply, refuse } from "../http/message.js"
import { type Route, route } from "../http/route.js"
import { attempt, inside } from "../library/folder.js"
import type { ServerState, Upload } from "../serverState.js"

const maxChunk = 64 * 1024 * 1024

const discard = (upload: Upload): Effect.Effect<void> =>
  Effect.ignore(attempt(() => rm(upload.folder, { recursive: true, force: true })))

const indexesOf = ({ chunks }: Upload): ReadonlyArray<number> => Array.from({ length: chunks }, (_, index) => index)

const assemble = (state: ServerState, upload: Upload): Effect.Effect<Reply, Reply> =>
  Effect.gen(function* () {
    // Older versions replace a file that has arrived since the start.
    if (state.since54(existsSync(upload.destination))) {
      return yield* refuse(409, `File ${basename(upload.destination)} already exists`)
    }
    const chunks = indexesOf(upload).map((index) => join(upload.folder, `${index}`))
    const stats = yield* Effect.promise(() => Promise.all(chunks.map((chunk) => stat(chunk))))
    const size = stats.reduce((sum, { size }) => sum + size, 0)
    if (size !== upload.size)
      return yield* refuse(400, `Assembled file size mismatch: expected ${upload.size}, got ${size}`)
    // The staging name is one that scans skip, and is short enough to fit wherever the final name does.
    const partial = join(dirname(upload.destination), `.${randomUUID()}.tmp`)
    yield* attempt(async () => {
      await mkdir(dirname(partial), { recursive: true })
      await writeFile(partial, "")
      for (const chunk of chunks) await pipeline(createReadStream(chunk), createWriteStream(partial, { flags: "a" }))
      await rename(partial, upload.destination).finally(() => rm(partial, { force: true }))
    }).pipe(Effect.orElse(() => refuse(500, "Error assembling file chunks")))
    return empty(201, { "content-length": "0" })
  })

const scopes = ["roms.write"]
const session = { scopes, path: { upload_id: Field.string } }

/** Chunked uploads. The file is in the library at once, but is no ROM until the next scan. */
export const uploadRoutes = (version: Version): ReadonlyArray<Route> => [
  route(
    "POST /api/roms/upload/start",
    {
      scopes,
      header: {
        "x-upload-platform": Field.id,
        // Node reads header bytes as Latin-1, just as RomM does.
        "x-upload-filename": Field.string,
        "x-upload-total-size": Field.integer(version === "5.4.1" ? 0 : 1),
        "x-upload-total-chunks": Field.integer(version === "5.4.1" ? 0 : 1),
      },
      ...(version === "5.4.1" && { body: { filename: Field.optional(Field.string) } }),
    },
    function* ({ filename, ...headers }, { state }) {
      const name = filename ?? headers["x-upload-filename"]
      const [size, chunks] = [headers["x-upload-total-size"], headers["x-upload-total-chunks"]]
      if ((size === 0) !== (chunks === 0)) return yield* refuse(400, "An empty file, and no other, has no chunks")
      const platform = state.platforms.get(headers["x-upload-platform"])
      if (platform === undefined) return yield* refuse(400, "Platform not found")
      const destination = inside(join(state.library, "roms", platform.slug), name)
      if (destination === undefined) return yield* refuse(400, `Invalid file name ${name}`)
      if (existsSync(destination)) return yield* refuse(400, `File ${name} already exists`)
      const id = randomUUID()
      const folder = join(state.scratch, id)
      yield* Effect.promise(() => mkdir(folder))
      state.uploads.set(id, { folder, destination, size, chunks, received: new Set() })
      return json({ upload_id: id }, 201)
    },
  ),

  route(
    "PUT /api/roms/upload/{upload_id}",
    { ...session, header: { "x-chunk-index": Field.integer(0) } },
    function* (input, { state, request }) {
      const index = input["x-chunk-index"]
      const upload = yield* state.uploads.require(input.upload_id)
      if (index >= upload.chunks)
        return yield* refuse(400, `Chunk index ${index} out of range (total: ${upload.chunks})`)
      if (Math.max(upload.size / upload.chunks, Number(request.headers["content-length"] ?? 0)) > maxChunk) {
        return yield* refuse(413, "Chunk size exceeds server maximum")
      }
      const partial = join(upload.folder, randomUUID())
      yield* attempt(async () => {
        await pipeline(request.body, createWriteStream(partial))
        await rename(partial, join(upload.folder, `${index}`))
      }).pipe(Effect.orElse(() => refuse(500, "Error writing chunk to disk")))
      return json({ received: upload.received.add(index).size, total: upload.chunks })
    },
  ),

  route("POST /api/roms/upload/{upload_id}/complete", session, ({ upload_id }, { state }) =>
    Effect.gen(function* () {
      const upload = yield* state.uploads.require(upload_id)
      const missing = indexesOf(upload).filter((index) => !upload.received.has(index))
      if (missing.length > 0) return yield* refuse(400, `Missing chunks: [${missing.join(", ")}]`)
      state.uploads.delete(upload_id)
      return yield* Effect.ensuring(assemble(state, upload), discard(upload))
    }).pipe(Effect.uninterruptible),
  ),

  route("POST /api/roms/upload/{upload_id}/cancel", session, ({ upload_id }, { state }) => {
    const upload = state.uploads.get(upload_id)
    state.uploads.delete(upload_id)
    return Effect.as(upload ? discard(upload) : Effect.void, empty(204))
  }),
]
