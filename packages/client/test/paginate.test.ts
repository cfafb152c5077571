import { describe, expect, it } from "@effect/vitest"
import { Chunk, Effect, Stream } from "effect"
import { AuditEvents, Music, PlaySessions, Sync } from "#client/generated/index"
import * as RommClient from "#client/RommClient"
import { romStream } from "#client/shared/RomStream"
import { connect, replyJson } from "./support/client.ts"
import { leastJson } from "./support/models.ts"

const range = (from, count) => Array.from({ length: Math.max(count, 0) }, (_, index) => from + index)
const queryOf = ({ url }) => Object.fromEntries(new URL(url, "http://localhost").searchParams)

/** Runs a Stream against a server that answers each window with `page`. Gives its items or its error. */
const run = (stream, page, version = "5.4.1") =>
  Effect.gen(function* () {
    const answer = (response, request) => {
      const { offset = 0, limit } = queryOf(request)
      replyJson(page(Number(offset), Number(limit)))(response)
    }
    const { context, seen } = yield* connect(answer, { version })
    const result = yield* Effect.merge(Effect.provide(Effect.map(Stream.runCollect(stream), Chunk.toArray), context))
    return { result, queries: seen.filter(({ url }) => url !== "/api/heartbeat").map(queryOf) }
  })

const facets = (offset, count, total, limit) => ({
  items: range(offset, count).map((value) => ({ value, count: 1 })),
  total,
  limit,
  offset,
})

describe("any paged list", () => {
  it.scopedLive.each([0, 3, 10, 25])("gives all %i items of an envelope, from a server that caps the limit", (size) =>
    Effect.gen(function* () {
      const years = RommClient.paginate(Music.years, { artist: "Moth" }, { pageSize: 10 })
      const { result, queries } = yield* run(years, (offset) => facets(offset, Math.min(5, size - offset), size, 5))
      expect(result.map(({ value }) => value)).toEqual(range(0, size))
      expect(queries.map(({ artist }) => artist)).toEqual(Array(Math.ceil(size / 5) || 1).fill("Moth"))
    }),
  )

  const bare = (schema, size) => (offset, limit) =>
    range(offset, Math.min(limit, size - offset)).map((id) => ({ ...leastJson(schema), id }))

  it.scopedLive.each([0, 10, 25])("gives all %i items of a bare list", (size) =>
    Effect.gen(function* () {
      const sessions = RommClient.paginate(PlaySessions.list, {}, { pageSize: 10 })
      const { result } = yield* run(sessions, bare(PlaySessions.PlaySession, size))
      expect(result.map(({ id }) => id)).toEqual(range(0, size))
    }),
  )

  it.scopedLive("needs a server that knows the offset only for a second page", () =>
    Effect.gen(function* () {
      const sessions = RommClient.paginate(Sync.listSessions, {}, { pageSize: 10 })
      expect((yield* run(sessions, bare(Sync.SyncSession, 3), "5.2.0")).result).toHaveLength(3)
      expect((yield* run(sessions, bare(Sync.SyncSession, 30), "5.2.0")).result._tag).toBe("UnsupportedVersion")
    }),
  )

  it.scopedLive("pins the audit log to its newest event", () =>
    Effect.gen(function* () {
      const item = (id) => ({ ...auditEvent, id })
      const page = (offset, limit) => ({ offset, items: [item(offset)], total: 2, limit, max_id: 77 })
      const { queries } = yield* run(RommClient.paginate(AuditEvents.list), page)
      expect(queries).toEqual([{ limit: "200" }, { limit: "200", offset: "1", max_id: "77" }])
    }),
  )
})

const auditEvent = {
  ...Object.fromEntries(
    "actor actor_name target_type target_id target_name ip_address device_id device_name"
      .split(" ")
      .map((key) => [key, null]),
  ),
  action: "auth.login",
  category: "security",
  occurred_at: "2026-01-01T00:00:00Z",
  actor_kind: "system",
  data: {},
}

describe("a list that does not end", () => {
  it.scopedLive("is refused when it ignores the offset", () =>
    Effect.gen(function* () {
      const { result, queries } = yield* run(RommClient.paginate(Music.years), () => facets(0, 200, 900, 200))
      expect([result._tag, queries.length]).toEqual(["UnstableListing", 2])
      expect(result.message).toContain("Music.years")
    }),
  )

  it.effect.each([
    ["always gives its total", () => 100, 1250],
    ["gives its total when asked", ({ overrides }) => (overrides.query[0].with_total ? 100 : null), 10_000],
  ])("of ROMs is refused far past its total, where the server %s", ([, totalFor, offset]) =>
    Effect.gen(function* () {
      const call = (endpoint) => {
        const { offset, limit } = endpoint.input
        return Effect.succeed({
          items: range(offset + 1, limit).map((id) => ({ id })),
          limit,
          total: totalFor(endpoint),
        })
      }
      const error = yield* Effect.flip(Stream.runDrain(romStream(call, {}, { retry: false })))
      expect(error).toMatchObject({ _tag: "UnstableListing", endless: { offset, total: 100 } })
    }),
  )
})
