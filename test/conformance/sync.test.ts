/** The SDK's uploads and syncs against the recorded answers, request by request. The stand-in takes no part. */
import { once } from "node:events"
import { mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { createServer } from "node:http"
import { join } from "node:path"
import { buffer } from "node:stream/consumers"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import * as Upload from "#library/Upload"
import * as NodeRomm from "#node/NodeRomm"
import * as SaveStates from "#saves/SaveStates"
import * as SaveSync from "#saves/SaveSync"
import { scratch } from "../support/process.js"
import { exchangesOf, versions } from "../support/recordings.js"
import { instantClock } from "../support/signIn.js"

/** A body in the recordings' notation. */
const noted = async (request) => {
  const [bytes, type = ""] = [await buffer(request), request.headers["content-type"]]
  if (type.includes("json")) return JSON.parse(bytes)
  if (!type.includes("multipart")) return bytes.length === 0 ? null : { bytes: bytes.length }
  const form = await new Response(bytes, { headers: { "content-type": type } }).formData()
  const noteFile = async (file) => ({
    name: file.name,
    base64: Buffer.from(await file.arrayBuffer()).toString("base64"),
  })
  const files = await Promise.all([...form].map(async ([field, file]) => [field, await noteFile(file)]))
  return { fields: null, files: Object.fromEntries(files) }
}

/** The part of a request that is compared. Sessions are optional and numbered as they come, and a device's clock is its own. */
const normalizeRequest = ({ method, path, headers, body }) => {
  const url = new URL(path.replace(/sessions\/\d+/, "sessions/1"), "http://romm")
  url.searchParams.delete("session_id")
  return {
    route: `${method} ${url.pathname}`,
    query: Object.fromEntries(url.searchParams),
    headers: Object.entries(headers)
      .filter(([name]) => name.startsWith("x-"))
      .sort(),
    body: body?.saves
      ? { ...body, saves: body.saves.map((save) => ({ ...save, updated_at: typeof save.updated_at })) }
      : body,
  }
}

const prepare = (version) =>
  Effect.gen(function* () {
    const exchanges = exchangesOf(version)
    const named = (name) => exchanges.find((exchange) => exchange.name === name)
    const script = { lookUp: () => undefined, expected: [], sent: [] }
    const server = createServer(async (request, response) => {
      const { method, url: path, headers } = request
      const body = await noted(request)
      const found = method === "GET" ? script.lookUp(new URL(path, "http://romm")) : undefined
      if (found === undefined) script.sent.push({ method, path, headers, body })
      const answer = found ? { status: 200, json: found } : script.expected[script.sent.length - 1]?.response
      response.writeHead(answer?.status ?? 400, {
        "content-type": answer?.json ? "application/json" : "application/octet-stream",
      })
      response.end(answer?.json ? JSON.stringify(answer.json) : answer?.content)
    })
    yield* Effect.promise(() => once(server.listen(0, "127.0.0.1"), "listening"))
    yield* Effect.addFinalizer(() => Effect.sync(() => server.close().closeAllConnections()))
    const layer = NodeRomm.layer({
      url: `http://127.0.0.1:${server.address().port}`,
      token: "rmm_x",
      settingsFile: false,
    })

    /** Runs an effect that must send these requests, beside lookups. Of a `loosely` given one, only the route counts. */
    const expecting = (expected, effect, lookUp = () => undefined) =>
      Effect.gen(function* () {
        Object.assign(script, { lookUp, expected, sent: [] })
        const result = yield* Effect.exit(Effect.provide(effect, layer))
        const view = (request, index) =>
          expected[index]?.loosely ? normalizeRequest(request).route : normalizeRequest(request)
        expect(script.sent.map(view)).toEqual(expected.map(({ request }, index) => view(request, index)))
        return yield* result
      })
    return { named, expecting, directory: yield* scratch }
  })

const loosely = (exchange) => ({ ...exchange, loosely: true })

describe("requests that change the server", () => {
  it.scopedLive.each(versions)("an upload to %s", (version) =>
    Effect.gen(function* () {
      const { named, expecting } = yield* prepare(version)
      const source = {
        name: "New Game.gb",
        size: 2500,
        read: (start, end) => Stream.succeed(new Uint8Array(end - start)),
      }
      const platform = Number(named("upload: start").request.headers["x-upload-platform"])
      const upload = Upload.run(source, { platform, chunkSize: 1000 })
      const sending = [
        ...["start", "chunk 0", "chunk 1", "chunk 2 first"].map((name) => named(`upload: ${name}`)),
        loosely(named("upload: start, to cancel")),
        named("upload: cancel"),
      ]
      yield* expecting([...sending, named("upload: complete")], upload)

      const timedOut = { ...named("upload: complete"), response: { status: 504 } }
      const { request } = timedOut
      const cancel = {
        request: { ...request, path: request.path.replace("complete", "cancel") },
        response: { status: 204 },
      }
      yield* expecting([...sending, timedOut, loosely(named("upload: name exists")), cancel], upload)

      expect((yield* Effect.flip(expecting([named("upload: name exists")], upload)))._tag).toBe("AlreadyExists")
    }),
  )

  it.scopedLive.each(versions)("two devices and a save state on %s", (version) =>
    Effect.gen(function* () {
      const { named, expecting, directory } = yield* prepare(version)
      const answer = (name) => named(name).response.json
      const rom = answer("rom with saves and notes")
      const file = "snes/Plain Hero (USA).srm"
      const write = (device, content) => {
        mkdirSync(join(directory, device, "snes"), { recursive: true })
        writeFileSync(join(directory, device, file), content)
      }
      /** `listings` names, for each look at the saves, the recorded answers that make up the list. */
      const sync = (device, listings, requests, options) =>
        expecting(
          requests.map((request) => (typeof request === "string" ? named(request) : request)),
          Effect.withClock(SaveSync.run({ directory: join(directory, device), ...options }), instantClock()),
          ({ pathname }) => {
            if (pathname === "/api/saves") return (listings.length > 1 ? listings.shift() : listings[0]).map(answer)
            if (pathname === "/api/roms") return { ...answer("roms: lean page"), items: [rom], total: 1, offset: 0 }
            const lookups = {
              "/api/devices": answer("devices"),
              "/api/platforms": answer("platforms"),
              "/api/users/me": answer("me"),
              [`/api/roms/${rom.id}`]: rom,
            }
            return { ...lookups, "/api/heartbeat": answer("heartbeat") }[pathname]
          },
        ).pipe(Effect.map(([{ _tag, reason }]) => reason ?? _tag))
      const complete = loosely(named("sync: A completes"))
      const [one, two] = ["save: A uploads", "save: B uploads"]
      const download = named("save: B downloads")
      const serving = (request, content) => ({ request, response: { status: 200, content } })

      write("A", "one")
      const first = [loosely(named("device: register A")), "sync: A has a new save", one, "sync: A completes"]
      expect(yield* sync("A", [[]], first)).toBe("Uploaded")
      expect(yield* sync("A", [[one]], ["sync: A is unchanged", complete])).toBe("Unchanged")

      const fetching = ["sync: B has nothing", serving(download.request, "one"), "save: B confirms", complete]
      expect(yield* sync("B", [[one]], [loosely(named("device: register B")), ...fetching])).toBe("Downloaded")
      expect(readFileSync(join(directory, "B", file), "utf8")).toBe("one")
      write("B", "two")
      expect(yield* sync("B", [["save: B confirms"]], ["sync: B changed it", two, complete])).toBe("Uploaded")

      // The negotiation says "upload". When B's version is not yet listed, only the 409 tells.
      write("A", "three")
      const fetchTwo = loosely(serving({ ...download.request, path: "/api/saves/2/content" }, "two"))
      const refused = ["sync: both changed", "save: A uploads over B's", fetchTwo, complete]
      expect(yield* sync("A", [[one], [one], [one, two]], refused)).toBe("BothChanged")
      expect(yield* sync("A", [[one, two]], [fetchTwo, "sync: both changed", complete])).toBe("BothChanged")
      const forced = [fetchTwo, "sync: both changed", "save: A uploads with overwrite", complete]
      expect(yield* sync("A", [[one, two]], forced, { prefer: "local" })).toBe("Uploaded")

      const state = join(directory, "Plain Hero (USA).state")
      writeFileSync(state, "state")
      const upload = SaveStates.upload(state, { rom_id: rom.id, emulator: "snes9x" })
      yield* expecting([named("state: upload")], upload, () => [])

      const stored = answer("state: upload")
      const lookups = {
        [`/api/states/${stored.id}`]: stored,
        [`/api/roms/${rom.id}`]: rom,
        "/api/heartbeat": answer("heartbeat"),
      }
      const link = serving({ method: "GET", path: stored.download_path.split("?")[0], headers: {} }, "state")
      yield* expecting(
        [loosely(link)],
        SaveStates.download(stored.id, { directory }),
        ({ pathname }) => lookups[pathname],
      )
    }),
  )
})
