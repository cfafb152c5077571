import { describe, expect, it } from "@effect/vitest"
import { Chunk, DateTime, Effect, Schema, Stream } from "effect"
import * as Resources from "#client/generated/index"
import { exchangesOf, recordedJson } from "../../../test/support/recordings.ts"
import { connect, replyJson } from "./support/client.ts"
import { leastJson } from "./support/models.ts"

const { Permissions, PlaySessions, Roms, ServerConfig, Streaming, System, Tasks } = Resources
const decode = (definition, json) => Schema.decodeUnknownSync(definition.result.schema)(json)
const recorded = exchangesOf("5.2.0").find(({ response }) => response.json?.files?.length === 1).response.json
const romWith = (fields, file = {}) => ({ ...recorded, files: [{ ...recorded.files[0], ...file }], ...fields })
const without = (json, key) => ({ ...json, [key]: undefined })

describe("what RomM 5.4 nulls or drops", () => {
  it("gives a file its updated_at, and a video no path", () => {
    const json = romWith({ launchbox_metadata: { video_path: null } }, { last_modified: null })
    for (const rom of [decode(Roms.get, json), Schema.decodeUnknownSync(Roms.DetailedRom)(json)]) {
      expect(rom.files[0].last_modified).toEqual(rom.files[0].updated_at)
      expect(rom.launchbox_metadata).toStrictEqual({})
      expect(rom).not.toHaveProperty("unreadable_fields")
    }
  })

  it("keeps a firmware cleanup beside the released union", () => {
    const metaOf = (cleanup_stats) =>
      decode(Tasks.getStatus, { ...leastJson(Tasks.TaskStatus), task_type: "cleanup", meta: { cleanup_stats } }).meta
    const firmware = { platform_ids: null, firmware_found: 2, firmware_deleted: 1, errors: 0 }
    const roms = (platform_ids) => ({ platform_ids, roms_found: 2, roms_deleted: 1, errors: 0 })
    expect(metaOf(firmware)).toStrictEqual({ cleanup_stats: null, firmware_cleanup_stats: firmware })
    expect([[7], [7, 8], null].map((ids) => metaOf(roms(ids)).cleanup_stats.platform_id)).toEqual([7, null, null])
  })

  const claim = { platform: "ps2", container: "a", label: "A", rom_name: "Moth", claimed_at: "2026-01-01T00:00:00Z" }
  const group = without(leastJson(Permissions.PermissionGroup), "is_system")
  it.each(
    [
      [ServerConfig.get, leastJson(ServerConfig.ServerConfig), { DEFAULT_EXCLUDED_DIRS: [] }],
      [System.inspectLibrary, leastJson(System.LibraryLayout), { detected_structure: null }],
      [PlaySessions.list, [leastJson(PlaySessions.PlaySession)], [{ sync_session_id: null }]],
      [
        Permissions.listGroups,
        [{ ...group, system_key: "viewer" }, group],
        [{ is_system: true }, { is_system: false }],
      ],
      [Streaming.claim, claim, { host: "", container: "a" }],
      [Streaming.setMute, { status: "ok", platform: "ps2", mute: null }, { mute_unknown: true }],
      [Streaming.sessions, { sessions: [{ container: "a", desktop: false }] }, { a: { rom_name: null } }],
    ].map(([definition, ...rest]) => [definition.name, definition, ...rest]),
  )("%s has its stand-in", (_, definition, json, expected) => {
    expect(decode(definition, JSON.parse(JSON.stringify(json)))).toMatchObject(expected)
  })
})

describe("a model with unreadable fields", () => {
  it("gives each an empty value, names it, and keeps the rest", () => {
    const fields = { summary: 5, is_identified: null, created_at: "soon", regions: ["USA", 1], rom_user: [] }
    const json = romWith({ ...fields, igdb_metadata: { genres: 1, franchises: ["Moth"] } }, { crc_hash: {} })
    const before = JSON.stringify(json)
    const rom = decode(Roms.get, json)
    expect(rom).toMatchObject({ summary: null, is_identified: false, regions: ["USA"], fs_name: recorded.fs_name })
    expect([DateTime.toEpochMillis(rom.created_at), rom.igdb_metadata]).toStrictEqual([0, { franchises: ["Moth"] }])
    expect(rom.unreadable_fields.toSorted().join(" ")).toBe(
      "created_at files.0.crc_hash igdb_metadata.genres is_identified regions.1 rom_user summary",
    )
    expect(JSON.stringify(json)).toBe(before)
  })

  it("still fails for a needed field, and blames that one", () => {
    expect(() => decode(Roms.get, romWith({ igdb_id: "x" }, { sha1_hash: 5 }))).toThrow(/\["sha1_hash"\]/)
    expect(() => decode(Resources.Users.me, { message: "Welcome" })).toThrow("is missing")
  })

  it("does not take an unknown member of a union for a known one", () => {
    const json = { ...leastJson(Tasks.TaskStatus), task_type: "cleanup", meta: { cleanup_stats: { saves_found: 1 } } }
    expect(decode(Tasks.getStatus, json)).toMatchObject({
      task_type: "cleanup",
      meta: { cleanup_stats: null },
      unreadable_fields: ["meta.cleanup_stats"],
    })
  })

  it("leaves the other ROMs of a page as they are", () => {
    const json = recordedJson("5.2.0", "rich-page.json")
    const items = json.items.slice(0, 3)
    const page = decode(Roms.list, { ...json, char_index: null, items: items.with(1, without(items[1], "tags")) })
    expect(page.items.map((rom) => rom.unreadable_fields)).toEqual([undefined, ["tags"], undefined])
    expect(page.unreadable_fields).toEqual(["char_index"])
  })
})

describe("listing past an unusable ROM", () => {
  const ids = Array.from({ length: 30 }, (_, index) => index + 1)
  const faults = { 9: { fs_path: null }, 12: { id: "12" }, 25: { files: null } }
  const items = ids.map((id) => ({ ...leastJson(Roms.Rom), id, fs_name: `${id}.gb`, ...faults[id] }))
  const serve = connect((response, { url }) => {
    const query = new URL(url, "http://localhost").searchParams
    const offset = Number(query.get("offset"))
    // Without `limit`, and with a lower one than was asked for.
    replyJson({ items: items.slice(offset, offset + Math.min(query.get("limit"), 12)) })(response)
  })

  it.scopedLive("fails at it by default, with its id and name", () =>
    Effect.gen(function* () {
      const given = []
      const roms = (yield* serve).romm.roms({}, { pageSize: 10 })
      const error = yield* Effect.flip(Stream.runForEach(roms, ({ id }) => Effect.sync(() => given.push(id))))
      expect([error._tag, given]).toEqual(["DecodeError", ids.slice(0, 8)])
      expect(error.message).toContain('ROM 9 ("9.gb") has no usable fs_path')
    }),
  )

  it.scopedLive("tells onUnusable of each once, and gives all the others", () =>
    Effect.gen(function* () {
      const told = []
      const onUnusable = (rom) => Effect.sync(() => told.push(rom))
      const roms = yield* Stream.runCollect((yield* serve).romm.roms({}, { pageSize: 10, onUnusable }))
      expect(Chunk.toArray(roms).map(({ id }) => id)).toEqual(ids.filter((id) => !(id in faults)))
      expect(told).toEqual([
        { id: 9, name: "9.gb", fields: ["fs_path"] },
        { id: undefined, name: "12.gb", fields: ["id"] },
        { id: 25, name: "25.gb", fields: ["files"] },
      ])
    }),
  )
})
