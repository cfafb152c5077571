import { createHash } from "node:crypto"
import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Effect, TestClock } from "effect"
import * as StandIn from "#testing/StandIn"
import { bytes, json, status, zipOf } from "./support.js"

const library = { "roms/gb/Game.gb": "game" }

describe("a chunked upload", () => {
  const upload = (standIn, name, size, chunks) =>
    Effect.gen(function* () {
      const send = (path, init, headers) =>
        json(standIn, `/api/roms/upload/${path}`, {
          ...init,
          headers: { authorization: `Bearer ${standIn.token}`, ...headers },
        })
      const start = {
        "x-upload-platform": 1,
        "x-upload-filename": name,
        "x-upload-total-size": size,
        "x-upload-total-chunks": chunks.length,
      }
      const { upload_id, detail } = yield* send("start", { method: "POST" }, start)
      if (detail) return detail
      for (const [index, body] of [...chunks.entries()].reverse())
        yield* send(upload_id, { method: "PUT", body }, { "x-chunk-index": index })
      return yield* status(standIn, `/api/roms/upload/${upload_id}/complete`, { method: "POST" })
    })

  it.scoped("is put together in order, and listed after a scan", () =>
    Effect.gen(function* () {
      const standIn = yield* StandIn.make({ library })
      expect(yield* upload(standIn, "Café.gb", 5, ["abc", "de"])).toBe(201)
      expect(readFileSync(join(standIn.library, "roms/gb/Café.gb"), "utf8")).toBe("abcde")
      expect(yield* json(standIn, "/api/roms/identifiers")).toEqual([1])
      yield* standIn.rescan()
      expect(yield* json(standIn, "/api/roms/identifiers")).toEqual([2, 1])
    }),
  )

  it.scoped("leaves nothing if its size or its name is wrong", () =>
    Effect.gen(function* () {
      const standIn = yield* StandIn.make({ library })
      expect(yield* upload(standIn, "New.gb", 9, ["abc", "de"])).toBe(400)
      expect(yield* upload(standIn, "../New.gb", 3, ["abc"])).toMatch(/Invalid file name/)
      expect(readdirSync(join(standIn.library, "roms"), { recursive: true })).toEqual(["gb", join("gb", "Game.gb")])
    }),
  )
})

describe("saves", () => {
  const form = (field, content) => {
    const body = new FormData()
    body.set(field, new File([content], "Game.srm"))
    return body
  }
  const save = (standIn, content) =>
    json(standIn, "/api/saves?rom_id=1&slot=autosave", { body: form("saveFile", content) })
  const md5 = (text) => createHash("md5").update(text).digest("hex")

  it.scoped("content that the slot once held answers with the old save", () =>
    Effect.gen(function* () {
      const standIn = yield* StandIn.make({ library })
      const saves = yield* Effect.forEach(["one", "two", "one"], (content) =>
        Effect.zipLeft(save(standIn, content), TestClock.adjust("1 second")),
      )
      expect(saves.map(({ id }) => id)).toEqual([1, 2, 1])
      expect((yield* json(standIn, "/api/saves/summary?rom_id=1")).slots).toMatchObject([{ latest: { id: 2 } }])
    }),
  )

  it.scoped("uploads within a second share a file, which a repeated one removes", () =>
    Effect.gen(function* () {
      const standIn = yield* StandIn.make({ library })
      yield* save(standIn, "one")
      expect((yield* save(standIn, "two")).id).toBe(1)
      expect(`${yield* bytes(standIn, "/api/saves/1/content")}`).toBe("two")
      yield* save(standIn, "two")
      expect(yield* status(standIn, "/api/saves/1/content")).toBe(404)
    }),
  )

  it.scoped("a zip is hashed by its files", () =>
    Effect.gen(function* () {
      const standIn = yield* StandIn.make({ library })
      const { content_hash } = yield* save(standIn, yield* Effect.promise(() => zipOf({ b: "two", a: "one" })))
      expect(content_hash).toBe(md5(`a:${md5("one")}\nb:${md5("two")}`))
    }),
  )

  it.scoped("a save changed in place on both sides is a conflict", () =>
    Effect.gen(function* () {
      const standIn = yield* StandIn.make({ library })
      const { device_id } = yield* json(standIn, "/api/devices", { body: { name: "A" } })
      yield* save(standIn, "one")
      yield* bytes(standIn, `/api/saves/1/content?device_id=${device_id}`)
      yield* json(standIn, "/api/saves/1", { method: "PUT", body: form("saveFile", "two") })
      const local = {
        rom_id: 1,
        file_name: "Game.srm",
        slot: "autosave",
        content_hash: md5("mine"),
        updated_at: "1971-01-01T00:00:00",
        file_size_bytes: 4,
      }
      expect(yield* json(standIn, "/api/sync/negotiate", { body: { device_id, saves: [local] } })).toMatchObject({
        total_conflict: 1,
      })
    }),
  )

  for (const version of ["5.2.0", "4.9.2"]) {
    it.scoped(`a state of ${version} is at its download_path until it is deleted`, () =>
      Effect.gen(function* () {
        const standIn = yield* StandIn.make({ library, version })
        const state = yield* json(standIn, "/api/states?rom_id=1&emulator=gambatte", {
          body: form("stateFile", "state"),
        })
        expect(`${yield* bytes(standIn, state.download_path)}`).toBe("state")
        expect(yield* json(standIn, "/api/states/delete", { body: { states: [state.id] } })).toEqual([state.id])
        expect(yield* status(standIn, state.download_path)).toBe(404)
      }),
    )
  }
})
