import { writeFileSync } from "node:fs"
import { join } from "node:path"
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import { describe, expect, it } from "@effect/vitest"
import { ConfigProvider, Effect } from "effect"
import * as Resources from "#client/generated/index"
import * as OpenApi from "#client/OpenApi"
import { ofAddress, ofDrift, ofVersion } from "#node/internal/doctor/findings"
import { examine } from "#node/shared/Doctor"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { scratch } from "../../../test/support/process.js"
import { recordedJson } from "../../../test/support/recordings.ts"
import { newToken } from "../../../test/support/signIn.js"

const always = Number.POSITIVE_INFINITY

/** Examines a stand-in, and gives each check as `status: detail -> remedy`. */
const doctor = ({ standIn, options = (server) => Effect.succeed({ token: server.token }) }) =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library: { "roms/gb/A.gb": "some bytes" }, ...standIn })
    const given = { url: server.url, settingsFile: false, defaults: { retry: false }, ...(yield* options(server)) }
    const results = yield* examine(given, () => Effect.void)
    expect(results).toHaveLength(7)
    for (const { status, remedy } of results) expect(remedy !== undefined).toBe(/problem|warning/.test(status))
    return Object.fromEntries(results.map((it) => [it.check, `${it.status}: ${it.detail} -> ${it.remedy}`]))
  }).pipe(Effect.provide(NodeFileSystem.layer), Effect.withConfigProvider(ConfigProvider.fromJson({})))

const using = (options) => ({ options: () => Effect.succeed(options) })
const faulty = (fault) => ({ standIn: { faults: [fault] } })
const narrow = (version, scopes) => ({
  standIn: { version },
  options: (server) => Effect.map(newToken(server, scopes), ({ raw_token }) => ({ token: raw_token })),
})
const stored = {
  options: (server) =>
    Effect.gen(function* () {
      const { id, raw_token } = yield* newToken(server, ["me.read", "roms.read", "roms.write"])
      const settingsFile = join(yield* scratch, "settings.json")
      const servers = { [server.url]: { token: raw_token, tokenId: id } }
      writeFileSync(settingsFile, JSON.stringify({ servers }), { mode: 0o644 })
      return { settingsFile }
    }),
}
const document = JSON.stringify({ openapi: "3.1.0", info: { version: "9.0.0" }, paths: {} })

const cases = {
  "a healthy server": [
    {},
    {
      version: /^ok: RomM 5.2.0/,
      identity: /^ok: admin \(admin\), by token from the options/,
      scopes: /^ok: me.read roms.read .*only reading/,
      ranges: /^ok/,
    },
  ],
  "a password on 4.9": [
    { standIn: { version: "4.9.2" }, ...using({ username: "admin", password: "admin-pass" }) },
    { version: /^ok: RomM 4.9.2/, identity: /by password grant/, scopes: /^ok: .*tasks.run -> / },
  ],
  "a stored token": [
    stored,
    { settings: /^warning: .*chmod 600/, scopes: /^warning: me.read roms.read roms.write -> / },
  ],
  "no server": [using({ url: undefined }), { settings: /^problem: No RomM .* -> Run `romm login`/, drift: /^skipped/ }],
  "a login page": [faulty(Fault.loginPage({ path: "/", times: always })), { version: /^problem: A web page/ }],
  "no credentials": [using({}), { version: /^ok/, identity: /^problem: .* -> No credentials/, scopes: /^skipped/ }],
  "a malformed token": [using({ token: "nonsense" }), { version: /^ok/, identity: /^problem: .*start with rmm_/ }],
  "a missing token file": [using({ tokenFile: "no-such-file" }), { identity: /^problem: .*no such file/ }],
  "a token for ROMs alone": [
    narrow("4.9.2", ["roms.read"]),
    { identity: /^ok: unknown/, scopes: /^warning: roms.read .*also need platforms.read/, ranges: /^ok/ },
  ],
  "a token without ROMs": [narrow("5.2.0", ["me.read"]), { scopes: /^problem/, ranges: /^skipped/ }],
  "a proxy that drops Range": [faulty(Fault.ignoreRange()), { ranges: /^warning: Range is ignored/ }],
  "a proxy that drops validators": [
    faulty(Fault.omitHeaders({ names: ["etag", "last-modified"] })),
    { ranges: /^warning: .*no ETag/ },
  ],
  "an empty library": [{ standIn: { library: {} } }, { ranges: /^skipped/ }],
  "a server that has dropped routes": [
    faulty(Fault.status({ path: "/openapi.json", status: 200, body: document })),
    { drift: /^warning: .* \d+ breaking.*romm api/s },
  ],
  "a hidden document": [
    faulty(Fault.status({ path: "openapi.json", status: 404, times: always })),
    { drift: /^warning: .*ROMM_OPENAPI_BASE_URL/s },
  ],
}

it.scopedLive.each(Object.keys(cases))("%s", (name) =>
  Effect.map(doctor(cases[name][0]), (found) => {
    for (const [check, pattern] of Object.entries(cases[name][1])) expect(found[check]).toMatch(pattern)
  }),
)

it.each([
  [{ url: "http://romm.lan" }, "ok"],
  [{ url: "http://romm.example.com" }, "warning"],
  [{ url: "https://romm.example.com" }, "ok"],
  [{ url: "https://romm.example.com", defaults: { insecure: true } }, "warning"],
])("judges the address of %j %s", (config, status) =>
  expect(ofAddress({ config: { headers: {}, ...config } }).status).toBe(status),
)

it("warns of a server that is too old", () =>
  expect(["4.8.1", "4.10.0", "development"].map((version) => ofVersion(version).status)).toEqual([
    "warning",
    "ok",
    "ok",
  ]))

describe("a drift, in terms of commands", () => {
  const definitions = Object.values(Resources).flatMap((members) =>
    Object.values(members).filter(({ method }) => method),
  )
  const after = (change) => {
    const json = recordedJson("5.4.1", "openapi.json")
    change(json.components.schemas.SimpleRomSchema.properties, json.paths)
    const document = { url: "here", version: "5.5.0", json }
    const { status, detail } = ofDrift({ document, findings: OpenApi.compare(document, definitions) })
    return `${status} ${detail.split(" (")[0].replace("here: ", "").replaceAll("romm ", "")}`
  }
  const calm = "ok no command is affected"
  const dropInput = (name) => (_, paths) => {
    const { get } = paths["/api/roms"]
    get.parameters = get.parameters.filter((parameter) => parameter.name !== name)
  }

  it.each([
    ["a new field", (rom) => Object.assign(rom, { mood: { type: "string" } }), calm],
    ["an unused field retyped", (rom) => Object.assign(rom, { summary: { type: "array" } }), calm],
    [
      "regions retyped",
      (rom) => Object.assign(rom, { regions: { type: "string" } }),
      "warning affects mirror --region",
    ],
    [
      "a needed field retyped",
      (rom) => Object.assign(rom, { fs_name: { type: "null" } }),
      "warning affects download, mirror",
    ],
    ["a route gone", (_, paths) => delete paths["/api/tasks/run/{task_name}"], "warning affects task"],
    ["an unused filter gone", dropInput("genres"), "warning no command is affected"],
    ["a used filter gone", dropInput("with_files"), "warning affects download, mirror"],
  ])("%s", (_, change, expected) => expect(after(change).slice(0, expected.length)).toBe(expected))
})
