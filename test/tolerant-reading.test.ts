import { mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Either, Schema } from "effect"
import * as Resources from "#client/generated/index"
import { eventOf } from "#client/internal/scan/events"
import { endpointsOf, sentInputs } from "#node/internal/doctor/commands"
import * as StandIn from "#testing/StandIn"
import { romm } from "./support/command.ts"
import { changingProxy, makeDamage } from "./support/damage.ts"
import { scratch } from "./support/process.ts"
import { exchangesOf, recordedJson, versions } from "./support/recordings.ts"

const fields = (...texts) => new Set(texts.join(" ").split(/\s+/))
const version = "SYSTEM VERSION"
const ofRoms = `${version} items id fs_slug fs_name fs_path platform_id platform_fs_slug files rom_id file_name full_path
  file_size_bytes sha1_hash archive_members`
const ofSaves = `${ofRoms} fs_name_no_ext slot content_hash updated_at session_id device_id device_syncs is_untracked
  current_device_id`
const ofTasks = `${version} scheduled manual watcher name destructive task_id status`
const ofSignIn = `${version} access_token refresh_token expires oauth_scopes id scopes raw_token username`

const seeds = Array.from({ length: Number(process.env.TOLERANCE_RUNS ?? 1) }, (_, index) => index + 1)

const library = {
  "roms/gb/Moth.gb": "moth",
  "roms/gb/Quest.gb": "quest",
  "roms/gb/Zed.gb": "zed",
  "roms/psx/Tale/Tale (Disc 1).chd": "one",
  "roms/psx/Tale/Tale (Disc 2).chd": "two",
  "bios/gb/boot.bin": "boot",
}

const definitions = Object.values(Resources).flatMap((members) => Object.values(members).filter(({ method }) => method))

const definitionOf = ({ method, url }) =>
  definitions
    .filter((definition) => definition.method === method)
    .filter(({ path }) => new RegExp(`^${path.replace(/\{\w+\}/g, "[^/]+")}$`).test(url.split("?")[0]))
    .sort((a, b) => a.path.split("{").length - b.path.split("{").length)[0]

/** A stand-in, a folder, and `run(args, change)`, which runs the command behind a proxy that changes the answers. */
const setUp = Effect.gen(function* () {
  const server = yield* StandIn.make({ version: "5.4.1", library })
  const folder = yield* scratch
  let change = (json) => json
  const proxy = yield* changingProxy(server.url, (json, path) => change(json, path))
  const run = (args, changing = (json) => json, { env, input } = {}) =>
    Effect.gen(function* () {
      change = changing
      const start = proxy.seen.length
      const result = yield* romm(args, { env: { ROMM_URL: proxy.url, ROMM_TOKEN: server.token, ...env }, input })
      // Doctor's table of what each command asks for is kept true here.
      for (const request of proxy.seen.slice(start)) {
        const definition = definitionOf(request)
        if (definition === undefined) continue
        expect(endpointsOf[args[0]].split(/\s+/)).toContain(definition.name)
        expect(sentInputs).toEqual(expect.arrayContaining([...new URL(request.url, proxy.url).searchParams.keys()]))
      }
      return result
    })
  const has = (path) => Either.getOrUndefined(Either.try(() => readFileSync(join(folder, path), "utf8")))
  const write = (path, text) => {
    mkdirSync(join(folder, path, ".."), { recursive: true })
    writeFileSync(join(folder, path), text)
  }
  return { server, folder, run, has, write }
})

const succeeds = (result) => expect(result.status, result.stderr).toBe(0)

describe.each(seeds)("with every unused field at risk, seed %i", (seed) => {
  it.scopedLive.each(["download", "mirror"])("%s fetches every file", (command) =>
    Effect.gen(function* () {
      const { folder, run, has } = yield* setUp
      const args = [command, "--all", "--firmware", "--to", folder, ...(command === "mirror" ? ["--prune"] : [])]
      const damage = makeDamage(seed, fields(ofRoms))
      for (const _ of command === "mirror" ? [1, 2] : [1]) succeeds(yield* run(args, damage))
      for (const [path, text] of Object.entries(library)) expect(has(path.replace("roms/", ""))).toBe(text)
    }),
  )

  it.scopedLive("saves go up, and come down on another device", () =>
    Effect.gen(function* () {
      const { folder, run, has, write } = yield* setUp
      const damage = makeDamage(seed, fields(ofSaves))
      write("a/gb/Moth.srm", "progress")
      write("b/gb/Moth.gb", "moth")
      for (const device of ["a", "b"]) succeeds(yield* run(["saves", "sync", "--dir", join(folder, device)], damage))
      expect(has("b/gb/Moth.srm")).toBe("progress")
    }),
  )

  it.scopedLive("media is listed and copied", () =>
    Effect.gen(function* () {
      const { folder, run, has } = yield* setUp
      const damage = makeDamage(seed, fields(ofRoms))
      expect((yield* run(["ls", "romm:///gb"], damage)).stdout).toMatch(/Moth.*Quest.*Zed/s)
      succeeds(yield* run(["cp", "romm:///gb/Quest.gb", join(folder, "copy.gb")], damage))
      expect(has("copy.gb")).toBe("quest")
    }),
  )

  it.scopedLive("a password signs in, and a task and a scan run", () =>
    Effect.gen(function* () {
      const { server, run } = yield* setUp
      const env = { ROMM_TOKEN: undefined, ROMM_USERNAME: server.username, ROMM_PASSWORD: server.password }
      succeeds(yield* run(["login"], makeDamage(seed, fields(ofSignIn)), { env }))
      succeeds(yield* run(["task", "cleanup_missing_roms", "--yes"], makeDamage(seed, fields(ofTasks))))
      succeeds(yield* run(["scan"], makeDamage(seed, fields(ofTasks, "task_type meta scan_stats"))))
    }),
  )

  it.each(versions)("the recorded answers and scan events of %s are read", (recorded) => {
    const needed = fields(ofSaves, ofTasks, "rom_ids scopes successful_items results index")
    const damage = makeDamage(seed, needed)
    const read = new Set(Object.values(endpointsOf).flatMap((names) => names.split(/\s+/)))
    const exchanges = exchangesOf(recorded).flatMap(({ request, response }) => {
      const definition = definitionOf({ method: request.method, url: request.path })
      const isOwnSchema = /^(Auth|DeviceAuth|ClientTokens|Uploads)\.|completeSession/.test(definition?.name)
      const isRead = read.has(definition?.name) && !isOwnSchema && response.status < 300 && response.json
      return isRead ? [[definition.result.schema, response.json]] : []
    })
    expect(exchanges.length).toBeGreaterThan(30)
    const ids = (value) => [value.items ?? value].flat().map(({ id, fs_name }) => [id, fs_name])
    for (const [schema, json] of exchanges)
      expect(ids(Schema.decodeUnknownSync(schema)(damage(json)))).toEqual(ids(json))

    const events = recordedJson(recorded, "scan-events.json").map((each) => [each.event, each.data])
    const tags = (change) => events.map(([name, data]) => Either.getOrThrow(eventOf([name, change(data)]))?._tag)
    expect(tags(damage)).toEqual(tags((data) => data))
    expect(tags(damage)).toContain("Done")
  })
})

describe("a ROM without a needed field", () => {
  const spoil = (change) => (json) => {
    const each = (rom) => (rom?.fs_name === "Quest.gb" ? { ...rom, ...change(rom) } : rom)
    return json?.items ? { ...json, items: json.items.map(each) } : each(json)
  }
  const badHash = spoil(({ files }) => ({ files: files.map((file) => ({ ...file, sha1_hash: 7 })) }))
  const named = /ROM \d+ \("Quest.gb"\) has no usable /

  it.scopedLive("fails a download and a listing, after all the others", () =>
    Effect.gen(function* () {
      const { folder, run, has } = yield* setUp
      const download = yield* run(["download", "--platform", "gb", "--to", folder], badHash)
      expect(download).toMatchObject({ status: 1, stderr: expect.stringMatching(named) })
      expect(["Moth", "Quest", "Zed"].map((name) => has(`gb/${name}.gb`))).toEqual(["moth", undefined, "zed"])
      const listing = yield* run(
        ["roms"],
        spoil(() => ({ id: null })),
      )
      expect([listing.status, listing.stdout.includes("Zed.gb"), listing.stderr.includes("Quest.gb")]).toEqual([
        1,
        true,
        true,
      ])
      expect(yield* run(["cat", "romm:///gb/Quest.gb"], badHash)).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(named),
      })
    }),
  )

  it.scopedLive("fails ls and the copy of its directory, after all the others", () =>
    Effect.gen(function* () {
      const { folder, run, has } = yield* setUp
      const nameless = (json) => {
        const extra = (id) => ({ ...json.items[0], id, fs_name: null, name: "A/B" })
        return json.items?.length ? { ...json, items: [...json.items, ...[91, 92, 93, 94, 95].map(extra)] } : json
      }
      for (const flags of [[], ["--json"]]) {
        const listing = yield* run(["ls", "romm:///gb", ...flags], badHash)
        expect(listing).toMatchObject({ status: 1, stderr: expect.stringMatching(named) })
        expect(listing.stdout).toContain("Zed.gb")
      }
      const copy = yield* run(["cp", "romm:///gb", folder], (json) => badHash(nameless(json)))
      expect(copy).toMatchObject({ status: 1, stderr: expect.stringMatching(named) })
      expect(copy.stderr).toContain("6 failed")
      expect(["Moth", "Quest", "Zed"].map((name) => has(`gb/${name}.gb`))).toEqual(["moth", undefined, "zed"])
    }),
  )

  it.scopedLive("can be scanned, and gives its states if its place is known", () =>
    Effect.gen(function* () {
      const { folder, run, has, write } = yield* setUp
      write("Quest.state", "state")
      const { stdout } = yield* run(["states", "upload", join(folder, "Quest.state"), "--rom", "gb/Quest.gb", "--json"])
      const { id, rom_id } = JSON.parse(stdout)
      const download = ["states", "download", `${id}`, "--dir", folder]
      const placeless = spoil(() => ({ fs_path: null, platform_id: null }))
      expect(yield* run(download, placeless)).toMatchObject({ status: 1, stderr: expect.stringMatching(named) })
      succeeds(yield* run(download, badHash))
      expect(has("gb/Quest.state")).toBe("state")
      succeeds(yield* run(["scan", "--rom", `${rom_id}`], placeless))
    }),
  )

  it.scopedLive("is never pruned, and stops other pruning only if it has no id", () =>
    Effect.gen(function* () {
      const { folder, run, has } = yield* setUp
      const args = ["mirror", "--platform", "gb", "--prune", "--to", folder]
      succeeds(yield* run(args))
      const withoutZed = (json) =>
        json.items ? { ...json, items: json.items.filter(({ name }) => !/Zed/.test(name)) } : json
      for (const [fields, zed, flags = []] of [
        [{ id: "x", fs_name: null, name: null }, "zed"],
        [{ platform_id: null, fs_name: 7 }, undefined],
        [{ files: null }, undefined],
        [{ regions: "USA" }, undefined, ["--region", "USA"]],
      ]) {
        const result = yield* run([...args, ...flags], (json) => spoil(() => fields)(withoutZed(json)))
        expect([result.status, has("gb/Quest.gb"), has("gb/Zed.gb")], result.stderr).toEqual([1, "quest", zed])
        expect(result.stdout + result.stderr).toContain("has no usable")
      }
    }),
  )

  it.scopedLive("fails its own save alone", () =>
    Effect.gen(function* () {
      const { folder, run, write } = yield* setUp
      for (const name of ["Moth", "Quest"]) write(`gb/${name}.srm`, name)
      const result = yield* run(
        ["saves", "sync", "--dir", folder],
        spoil(() => ({ fs_path: null })),
      )
      expect([result.status, result.stdout + result.stderr]).toEqual([1, expect.stringMatching(named)])
      expect(result.stdout).toMatch(/uploaded.*Moth/)
    }),
  )
})
