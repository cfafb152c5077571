import { describe, expect, it } from "@effect/vitest"
import { Chunk, Context, Deferred, Effect, FastCheck, Fiber, Layer, Stream } from "effect"
import * as Roms from "#client/generated/Roms"
import { walk } from "#client/internal/romWalk"
import * as RommAuth from "#client/RommAuth"
import { RommClient } from "#client/RommClient"
import * as StandIn from "#testing/StandIn"
import { clientLayer, connect, replyJson } from "./support/client.ts"
import { leastJson } from "./support/models.ts"

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index)
const idsOf = (stream) => Effect.map(Stream.runCollect(stream), (roms) => Chunk.toArray(roms).map((rom) => rom.id))

const [rom, emptyPage] = [leastJson(Roms.Rom), leastJson(Roms.Page)]
const queryOf = (request) => Object.fromEntries(new URL(request.url, "http://localhost").searchParams)

/** A server over `library.ids`. `before` may change them, or answer a request itself and return true. */
const serveLibrary = (ids, before = () => false) => {
  const library = { ids }
  return connect((response, request, count) => {
    const [offset, limit] = ["offset", "limit"].map((name) => Number(queryOf(request)[name]))
    if (before({ library, response, offset, count }) === true) return
    const items = library.ids.slice(offset, offset + limit).map((id) => ({ ...rom, id }))
    replyJson({ ...emptyPage, items, offset, limit })(response)
  })
}

describe("the ROM Stream", () => {
  it.scopedLive("names only the filter and the page in an error", () =>
    Effect.gen(function* () {
      const { romm } = yield* connect(replyJson({ detail: "No" }, 400))
      const error = yield* Effect.flip(idsOf(romm.roms({ platform_ids: [3] })))
      expect(error.request).toMatch(/\/api\/roms\?platform_ids=3&limit=254&offset=0$/)
    }),
  )

  it.scopedLive.each([0, 1, 10, 13, 14, 15, 24, 57])("gives all of %i ROMs once", (size) =>
    Effect.gen(function* () {
      const { romm } = yield* serveLibrary(range(1, size))
      expect(yield* idsOf(romm.roms({}, { pageSize: 10 }))).toEqual(range(1, size))
    }),
  )

  it.scopedLive("asks for lean, compressed pages in order of id, with the filter", () =>
    Effect.gen(function* () {
      const { romm, seen } = yield* serveLibrary([1])
      yield* Stream.runDrain(romm.roms({ search_term: "Cats & Dogs", with_files: true }))
      expect(seen.map(queryOf)).toEqual([
        {
          search_term: "Cats & Dogs",
          with_files: "true",
          with_char_index: "false",
          with_filter_values: "false",
          with_rom_id_index: "false",
          with_total: "false",
          order_by: "id",
          order_dir: "asc",
          offset: "0",
          limit: "254",
        },
      ])
      expect(seen[0].headers["accept-encoding"]).toContain("gzip")
    }),
  )

  it.scopedLive.each([1, 3, 4, 5, 30, 200])("skips and repeats nothing when %i earlier ROMs are deleted", (deleted) =>
    Effect.gen(function* () {
      const { romm, seen } = yield* serveLibrary(range(1, 300), ({ library, count }) => {
        if (count === 3) library.ids = library.ids.slice(deleted)
      })
      expect(yield* idsOf(romm.roms({}, { pageSize: 100 }))).toEqual(range(1, 300))
      expect(seen.length).toBeLessThanOrEqual(deleted < 4 ? 3 : 12)
    }),
  )

  it.scopedLive("survives a consumer that deletes each ROM it is given", () =>
    Effect.gen(function* () {
      const gone = new Set()
      const { romm } = yield* serveLibrary(range(1, 200), ({ library }) => {
        library.ids = library.ids.filter((id) => !gone.has(id))
      })
      const roms = romm.roms({}, { pageSize: 10 }).pipe(Stream.tap(({ id }) => Effect.sync(() => gone.add(id))))
      expect(yield* idsOf(roms)).toEqual(range(1, 200))
    }),
  )

  it.scopedLive.each(["4.9.2", "5.2.0"])("joins its pages on a stand-in for %s that loses ROMs", (version) =>
    Effect.gen(function* () {
      const library = Object.fromEntries(range(1, 90).map((n) => [`roms/gb/${n}.gb`, `${n}`]))
      const server = yield* StandIn.make({ version, library })
      const context = yield* Layer.build(clientLayer(server.url, { auth: RommAuth.layerToken(server.token) }))
      const romm = Context.get(context, RommClient)
      const all = yield* romm.call(Roms.ids())
      const remove = (page) => romm.call(Roms.removeMany({ body: { roms: Chunk.toArray(page).map(({ id }) => id) } }))
      const roms = Stream.mapChunksEffect(romm.roms({}, { pageSize: 8 }), (page) => Effect.as(remove(page), page))
      expect(yield* idsOf(roms)).toEqual(all.toSorted((a, b) => a - b))
      expect([all.length, yield* romm.call(Roms.ids())]).toEqual([90, []])
    }),
  )

  it.scopedLive("gives ROMs that are added meanwhile, and no ROM twice when earlier ones come to match", () =>
    Effect.gen(function* () {
      const { romm } = yield* serveLibrary(range(501, 530), ({ library, count }) => {
        if (count === 2) library.ids = range(1, 540)
      })
      expect(yield* idsOf(romm.roms({}, { pageSize: 10 }))).toEqual(range(501, 540))
    }),
  )

  it.scopedLive.each([
    ["a 503", (response) => response.writeHead(503).end()],
    ["a 500", (response) => response.writeHead(500).end()],
    ["a dropped connection", (response) => response.destroy()],
  ])("asks again for just the page that met %s", ([, fail]) =>
    Effect.gen(function* () {
      const { romm, seen } = yield* serveLibrary(range(1, 30), ({ response, count }) => count === 2 && !!fail(response))
      expect(yield* idsOf(romm.roms({}, { pageSize: 10 }))).toEqual(range(1, 30))
      expect(seen.map((request) => queryOf(request).offset)).toEqual(["0", "10", "10", "20"])
    }),
  )

  it.scopedLive("gives what it has before it fails", () =>
    Effect.gen(function* () {
      const { romm } = yield* serveLibrary(
        range(1, 30),
        ({ response, offset }) => offset > 0 && !!response.writeHead(404).end(),
      )
      const given = []
      const error = yield* Stream.runForEach(romm.roms({}, { pageSize: 10 }), ({ id }) =>
        Effect.sync(() => given.push(id)),
      ).pipe(Effect.flip)
      expect([error._tag, given]).toEqual(["NotFound", range(1, 14)])
    }),
  )

  it.scopedLive.each([0, -1, 1.5, 5001, Number.NaN])("refuses a page size of %d", (pageSize) =>
    Effect.gen(function* () {
      const { romm, seen } = yield* serveLibrary([1])
      expect((yield* Effect.flip(idsOf(romm.roms({}, { pageSize })))).message).toContain("pageSize")
      expect(seen).toEqual([])
    }),
  )
})

describe("walking pages", () => {
  const pageOf = (ids, { offset, limit }, total = null) => ({
    items: ids.slice(offset, offset + limit).flatMap((id) => (id === "hole" ? [] : [{ id }])),
    limit,
    total,
  })
  const over = (page, pageSize = 10) => walk((window) => Effect.sync(() => page(window)), pageSize)

  it.effect("fetches ahead of a busy consumer, but only a few pages", () =>
    Effect.gen(function* () {
      let fetched = 0
      const busy = yield* Deferred.make()
      const pages = over((window) => {
        fetched++
        return pageOf(range(1, 1000), window)
      })
      const consumer = yield* Effect.fork(
        Stream.runForEach(pages, () => Effect.zipRight(Deferred.succeed(busy, 1), Effect.never)),
      )
      yield* Deferred.await(busy)
      yield* Effect.repeatN(Effect.yieldNow(), 500)
      expect(fetched).toBe(4)
      yield* Fiber.interrupt(consumer)
    }),
  )

  it.effect("goes on past a page with holes, as RomM 5.0 sends for ROMs just deleted", () =>
    Effect.gen(function* () {
      const index = range(1, 50).map((id) => (id % 7 < 2 ? "hole" : id))
      expect(yield* idsOf(over((window) => pageOf(index, window, 50)))).toEqual(index.filter((id) => id !== "hole"))
    }),
  )

  it.effect("gives a repeated row once, and follows a server that caps the limit", () =>
    Effect.gen(function* () {
      const rows = range(1, 40).flatMap((id) => [id, id])
      expect(yield* idsOf(over(({ offset }) => pageOf(rows, { offset, limit: 7 })))).toEqual(range(1, 40))
    }),
  )

  it.effect.each([
    ["ignores the offset", ({ limit }) => pageOf(range(1, 100), { offset: 0, limit })],
    ["ignores the order", (window) => pageOf(range(1, 100).reverse(), window)],
    ["never joins up", ({ offset, limit }) => pageOf(range(offset === 0 ? 1 : 500, 1000), { offset: 0, limit })],
  ])("fails rather than loop or skip when the server %s", ([, page]) =>
    Effect.gen(function* () {
      expect((yield* Effect.flip(idsOf(over(page))))._tag).toBe("UnstableListing")
    }),
  )

  const { array, integer, nat, record } = FastCheck
  const change = record({
    at: nat(400),
    remove: FastCheck.oneof(nat(6), nat(150)),
    add: array(nat(900), { maxLength: 8 }),
  })

  it.effect.prop(
    "gives every ROM that outlives the walk once, whatever changes before each request",
    [nat(400), integer({ min: 1, max: 40 }), array(change, { maxLength: 60, size: "max" })],
    ([size, pageSize, changes]) =>
      Effect.gen(function* () {
        let ids = range(1, size).map((id) => id * 2)
        const survivors = new Set(ids)
        const pending = [...changes]
        const page = (window) => {
          const { at = 0, remove = 0, add = [] } = pending.shift() ?? {}
          for (const id of ids.splice(at, remove)) survivors.delete(id)
          ids = [...new Set([...ids, ...add])].sort((a, b) => a - b)
          return pageOf(ids, window)
        }
        const given = yield* idsOf(over(page, pageSize))
        expect(given).toEqual([...new Set(given)].sort((a, b) => a - b))
        expect(given.filter((id) => survivors.has(id))).toEqual([...survivors])
      }),
    { fastCheck: { seed: 1, numRuns: 300 } },
  )

  it.effect("keeps its place while earlier ROMs are deleted faster than it can search", () =>
    Effect.gen(function* () {
      let [ids, requests] = [range(1, 5000), 0]
      const page = (window) => {
        if (++requests > 40 && ids[0] < 3900) ids = ids.slice(10)
        return pageOf(ids, window)
      }
      expect(yield* idsOf(over(page, 100))).toEqual(range(1, 5000))
    }),
  )
})
