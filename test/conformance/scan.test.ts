import { createServer } from "node:http"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { Server } from "socket.io"
import * as Scan from "#client/Scan"
import * as ServerTask from "#client/ServerTask"
import { listen } from "../../packages/http/test/support/servers.js"
import { connect } from "../../packages/library/test/support.js"
import { exchangesOf, recordedJson, versions } from "../support/recordings.js"

const tags = {
  "scan:scanning_platform": "Platform",
  "scan:scanning_rom": "Rom",
  "scan:update_stats": "Progress",
  "scan:done": "Done",
}

/** Answers requests as they were recorded, and a `scan` with the recorded events. It shares nothing with the stand-in. */
const replayScan = (version) =>
  Effect.gen(function* () {
    const exchanges = exchangesOf(version)
    const server = createServer(({ method, url }, response) => {
      const recorded = exchanges.find(
        ({ request, response }) => request.method === method && request.path === url && response.status === 200,
      )
      const headers = { "content-type": "application/json", "set-cookie": "romm_session=replay" }
      response.writeHead(recorded ? 200 : 501, headers).end(JSON.stringify(recorded?.response.json ?? null))
    })
    const asked = []
    const io = new Server(server, { path: "/ws/socket.io" })
    io.on("connection", (socket) =>
      socket.on("scan", (request) => {
        asked.push({ request, cookie: socket.handshake.headers.cookie })
        for (const { data, event } of recordedJson(version, "scan-events.json")) socket.emit(event, data)
      }),
    )
    yield* Effect.addFinalizer(() => Effect.sync(() => io.engine.close()))
    const { port } = yield* listen(server)
    const account = { username: "admin", password: "admin-pass" }
    return { asked, use: yield* connect({ url: `http://127.0.0.1:${port}`, token: "rmm_replay" }, account) }
  })

describe("scans and tasks against the recordings", () => {
  describe.each(versions)("RomM %s", (version) => {
    it.scopedLive("every recorded event arrives, in order and with its values", () =>
      Effect.gen(function* () {
        const { asked, use } = yield* replayScan(version)
        const events = [...(yield* use(Stream.runCollect(Scan.run({ platforms: ["gb"], sources: ["IGDB"] }))))]
        const recorded = recordedJson(version, "scan-events.json")

        expect(events.map(({ _tag }) => _tag)).toEqual(recorded.map(({ event }) => tags[event]))
        expect(recorded.map(({ data }) => data)).toMatchObject(
          events.map((event) => event.stats ?? event.rom ?? event.platform),
        )
        expect(events.filter(({ rom }) => rom?.is_identifying === false)).toHaveLength(18)
        expect(asked).toMatchObject([
          {
            request: { type: "quick", apis: ["igdb"], playmatch_enabled: false, platforms: [2] },
            cookie: "romm_session=replay",
          },
        ])
      }),
    )

    it.scopedLive("the recorded task is run and awaited", () =>
      Effect.gen(function* () {
        const { use } = yield* replayScan(version)
        const task = yield* use(ServerTask.run("recompute_save_content_hashes"))
        expect(task).toMatchObject({ status: "finished", task_type: "cleanup" })
      }),
    )
  })
})
