import { createServer } from "node:http"
import { expect, it } from "@effect/vitest"
import { Effect, Stream, TestClock } from "effect"
import * as Mirror from "#mirror/Mirror"
import { connect } from "../../library/test/support.js"
import { libraryOf, setUp } from "./support.js"

/** A server in front of `target` that passes each ROM of a list through `change`. */
const changingRoms = (target, change) =>
  Effect.acquireRelease(
    Effect.async((resume) => {
      const proxy = createServer(async ({ headers: { authorization = "" }, url }, response) => {
        const answer = await fetch(target + url, { headers: { authorization } })
        const headers = { date: answer.headers.get("date"), "content-type": answer.headers.get("content-type") }
        const body = await answer.text()
        const page = url.startsWith("/api/roms?") && JSON.parse(body)
        response.writeHead(answer.status, headers)
        response.end(page ? JSON.stringify({ ...page, items: page.items.map(change) }) : body)
      }).listen(0, "127.0.0.1", () => resume(Effect.succeed(proxy)))
    }),
    (proxy) => Effect.sync(() => proxy.close().closeAllConnections()),
  ).pipe(Effect.map((proxy) => `http://127.0.0.1:${proxy.address().port}`))

it.scoped.each(["fs_path", "id"])(
  "a ROM with an unreadable %s fails alone on each quick run, and keeps its file",
  (field) =>
    Effect.gen(function* () {
      yield* TestClock.setTime(Date.UTC(2026, 0))
      const { local, optionsOf, server } = yield* setUp({ library: libraryOf("roms/gb/A.gb", "roms/gb/B.gb") })
      yield* TestClock.adjust("1 hour")
      let damage = {}
      const url = yield* changingRoms(server.url, (rom) => (rom.fs_name === "B.gb" ? { ...rom, ...damage } : rom))
      const use = yield* connect({ url, token: server.token }, { downloads: { batch: false } })
      const run = (quick) =>
        Effect.map(use(Stream.runCollect(Mirror.run(optionsOf({ quick, prune: true })))), (events) =>
          [...events].flatMap(({ _tag, error, step }) => (_tag === "Failed" ? `${step.path} ${error._tag}` : [])),
        )
      expect(yield* run(false)).toEqual([])

      damage = { [field]: {} }
      local.remove("gb/A.gb")
      for (let round = 0; round < 2; round++) {
        expect(yield* run(true)).toEqual(["gb/B.gb UnsafeName"])
        expect(yield* local.list).toEqual(["gb/A.gb", "gb/B.gb"])
      }
    }),
)
