import { spawn } from "node:child_process"
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs"
import { dirname, join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { pathsOn } from "#node/shared/SettingsPaths"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { passSleep } from "../../../test/support/clock.js"
import { romm, startRomm } from "../../../test/support/command.js"
import { jsonLines, rommBin, scratch } from "../../../test/support/process.js"
import { approve, asAdmin, pairingCode } from "../../../test/support/signIn.js"

/** A server, and a machine with settings of its own. */
const setUp = (options) =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library: { "roms/gb/A.gb": "some bytes" }, ...options })
    const env = { XDG_CONFIG_HOME: yield* scratch }
    const path = join(env.XDG_CONFIG_HOME, "romm-effect", "settings.json")
    return {
      server,
      env,
      path,
      run: (args, options) => romm(args, { ...options, env: { ...env, ...options?.env } }),
      read: () => JSON.parse(readFileSync(path, "utf8")),
      write: (json, target = path) => {
        mkdirSync(dirname(target), { recursive: true })
        writeFileSync(target, JSON.stringify(json))
      },
      tokens: asAdmin(server, "GET", "/api/client-tokens"),
    }
  })

it.scopedLive("a password buys a token that later commands use, a second login replaces and logout revokes", () =>
  Effect.gen(function* () {
    const { server, path, run, read, tokens } = yield* setUp()
    const first = yield* run(
      ["login", "--url", `${server.url}/api/`, "--username", "admin", "--password-stdin", "--header", "X-Gate: open"],
      { input: Buffer.from(`\ufeff${server.password}\r\n`, "utf16le") },
    )
    expect(first).toMatchObject({ status: 0, stdout: "", stderr: expect.stringContaining("as admin") })
    expect(read()).toEqual({
      version: 1,
      url: server.url,
      servers: { [server.url]: { token: expect.stringMatching(/^rmm_/), tokenId: 2, headers: { "x-gate": "open" } } },
    })
    expect(statSync(path).mode & 0o777).toBe(0o600)
    expect(readdirSync(dirname(path))).toEqual(["settings.json"])
    expect((yield* tokens).find(({ id }) => id === 2).scopes).not.toContain("users.write")

    const env = { ROMM_USERNAME: server.username, ROMM_PASSWORD: server.password }
    const scopes = ["me.read", "me.write", "platforms.read"]
    const second = yield* run(["login", "--json", "--name", "Deck", "--scopes", scopes.join()], { env })
    expect(jsonLines(second.stdout)).toEqual([{ url: server.url, username: "admin", settingsFile: path }])
    expect((yield* tokens).filter(({ id }) => id > 1)).toMatchObject([{ id: 3, name: "Deck", scopes }])

    expect((yield* run(["platforms"])).status).toBe(0)
    const { token } = read().servers[server.url]
    expect((yield* server.requests).at(-1).headers).toMatchObject({
      authorization: `Bearer ${token}`,
      "x-gate": "open",
    })

    expect(yield* run(["logout"])).toMatchObject({ status: 0, stderr: expect.stringContaining("revoked") })
    expect(yield* tokens).toHaveLength(1)
    expect(read().servers).toEqual({ [server.url]: { headers: { "x-gate": "open" } } })
  }),
)

it.scopedLive("a pairing code takes over from romm-cli's keyring, and logout leaves the user's token alive", () =>
  Effect.gen(function* () {
    const { server, env, run, read, write, tokens } = yield* setUp({ version: "4.9.2" })
    const theirs = { base_url: server.url, download_dir: "/games", auth: { Bearer: { token: "<stored-in-keyring>" } } }
    const home = { HOME: env.XDG_CONFIG_HOME }
    const { rommCli } = pathsOn({ platform: process.platform, home: home.HOME, xdg: env.XDG_CONFIG_HOME })
    write(theirs, rommCli)
    const code = yield* pairingCode(server, ["roms.read"])
    expect((yield* run(["login", "--code", code], { env: home })).status).toBe(0)
    expect(read()).toMatchObject({ url: server.url, downloadDirectory: "/games" })
    expect(readFileSync(rommCli, "utf8")).toBe(JSON.stringify(theirs))
    expect(jsonLines((yield* run(["logout", "--json"])).stdout)).toEqual([
      { url: server.url, forgotten: true, revoked: false },
    ])
    expect(yield* tokens).toHaveLength(2)
    expect(read().servers).toEqual({})
  }),
)

it.scoped("the device flow shows where to approve, and keeps what revoking needs", () =>
  Effect.gen(function* () {
    const { server, env, read } = yield* setUp()
    const { awaitOutput, ended } = yield* startRomm(["login", "--device", "--url", server.url], { env })
    const { stderr } = yield* awaitOutput(({ stderr }) => stderr.includes("Waiting"))
    const [, code] = /approve the code (\S+)\./.exec(stderr)
    expect(stderr).toContain(`${server.url}/pair/device?user_code=${code}`)
    yield* approve(server, code, ["me.read", "me.write"])
    yield* passSleep("5 seconds")
    expect((yield* ended).status).toBe(0)
    expect(read().servers[server.url]).toMatchObject({ tokenId: 2, deviceIdentifier: expect.any(String) })
  }),
)

it.scopedLive("a token is checked first, and saving it keeps links, other servers and unknown keys", () =>
  Effect.gen(function* () {
    const { server, path, run, read, write } = yield* setUp()
    const before = { version: 1, later: [1], servers: { "https://other.example": { token: "rmm_other", later: 2 } } }
    const target = join(yield* scratch, "dotfile.json")
    write(before, target)
    mkdirSync(dirname(path))
    symlinkSync(target, path)
    expect((yield* run(["login", "--url", server.url, "--token", "rmm_wrong"])).status).toBe(1)
    expect(read()).toEqual(before)
    expect((yield* run(["login", "--url", server.url], { env: { ROMM_TOKEN: server.token } })).status).toBe(0)
    const servers = { ...before.servers, [server.url]: { token: server.token } }
    expect(read()).toEqual({ ...before, url: server.url, servers })
    expect([lstatSync(path).isSymbolicLink(), statSync(target).mode & 0o777]).toEqual([true, 0o600])
  }),
)

it.scopedLive("two logins at once keep both tokens", () =>
  Effect.gen(function* () {
    const { server, run, read } = yield* setUp()
    const servers = [server, (yield* setUp()).server]
    yield* Effect.forEach(servers, ({ url, token }) => run(["login", "--url", url, "--token", token]), {
      concurrency: 2,
    })
    expect(read().servers).toEqual(Object.fromEntries(servers.map(({ url, token }) => [url, { token }])))
  }),
)

it.scopedLive("a file of a newer version is left alone, and no code is spent", () =>
  Effect.gen(function* () {
    const { server, run, read, write } = yield* setUp()
    write({ version: 2 })
    const { status, stderr } = yield* run(["login", "--url", server.url, "--code", "ABCD"])
    expect([status, stderr, read()]).toEqual([1, expect.stringContaining("version 2"), { version: 2 }])
    expect(yield* server.requests).toEqual([])
  }),
)

it.scopedLive("logout does not claim to have revoked a token that may not delete itself", () =>
  Effect.gen(function* () {
    const { server, run, tokens } = yield* setUp({ version: "4.9.2" })
    const env = { ROMM_URL: server.url, ROMM_USERNAME: server.username, ROMM_PASSWORD: server.password }
    expect((yield* run(["login", "--scopes", "roms.read"], { env })).stderr).toMatch(/outrank/)
    expect(yield* run(["logout"])).toMatchObject({ status: 0, stderr: expect.stringContaining("stays valid") })
    expect(yield* tokens).toHaveLength(2)
  }),
)

it.scopedLive("logout forgets a token that it cannot revoke, and says so", () =>
  Effect.gen(function* () {
    const { server, run, read, write } = yield* setUp({ faults: [Fault.status({ path: "/api/", status: 502 })] })
    write({ url: server.url, servers: { [server.url]: { token: server.token, tokenId: 1 } } })
    expect(yield* run(["logout"])).toMatchObject({ status: 1, stderr: expect.stringContaining("could not be revoked") })
    expect(read().servers).toEqual({})
  }),
)

it.scopedLive.each([
  [[], /no terminal to ask on: pass --username/],
  [["--username", "admin", "--password", "wrong"], /rejected the password of "admin"/],
  [["--device", "--code", "ABCD"], /Give one of/],
])("login %j fails with one message, and keeps nothing", ([args, message]) =>
  Effect.gen(function* () {
    const { server, path, run } = yield* setUp()
    const { status, stderr } = yield* run(["login", "--url", server.url, ...args])
    expect([status, stderr.trim().split("\n")]).toEqual([1, [expect.stringMatching(message)]])
    expect(existsSync(path)).toBe(false)
  }),
)

it.scopedLive.each(["/platform/2", "/console/collection/virtual/x?search=a#top"])(
  "finds the server of the page %s",
  (page) =>
    Effect.gen(function* () {
      const { server, run, read } = yield* setUp()
      const args = ["login", "--url", server.url + page, "--username", "admin", "--password-stdin"]
      expect((yield* run(args, { input: server.password })).status).toBe(0)
      expect([read().url, Object.keys(read().servers)]).toEqual([server.url, [server.url]])
      expect((yield* server.requests).filter(({ status }) => status === 405)).toEqual([])
    }),
)

it.scopedLive("does not take the server above one that is down", () =>
  Effect.gen(function* () {
    const { server, run } = yield* setUp({ faults: [Fault.status({ path: "/second/", status: 502 })] })
    const { status, stderr } = yield* run(["login", "--url", `${server.url}/second`, "--token", server.token])
    expect([status, stderr]).toEqual([1, expect.stringContaining("502")])
    expect((yield* server.requests).map(({ url }) => url)).toEqual(["/second/api/heartbeat"])
  }),
)

// The prompts need a real terminal, which util-linux's `script` makes.
it.scopedLive.runIf(process.platform === "linux")("asks again after a wrong password", () =>
  Effect.gen(function* () {
    const { server, env, read } = yield* setUp()
    const command = `"$NODE" "$BIN" login --url ${server.url}/platform/2 --username admin`
    const options = { env: { ...env, PATH: process.env.PATH, NODE: process.execPath, BIN: rommBin } }
    const child = yield* Effect.acquireRelease(
      Effect.sync(() => spawn("script", ["-qec", command, "/dev/null"], options)),
      (child) => Effect.sync(() => child.kill()),
    )
    const dialogue = [
      [/Password/, "wrong\r"],
      [/rejected the password.*Username/s, "\r"],
      [/Password/, `${server.password}\r`],
    ]
    let shown = ""
    child.stdout.on("data", (chunk) => {
      shown += chunk
      if (!dialogue[0]?.[0].test(shown)) return
      shown = ""
      child.stdin.write(dialogue.shift()[1])
    })
    const status = yield* Effect.async((resume) => void child.on("close", (code) => resume(Effect.succeed(code))))
    expect([status, shown, read().url]).toEqual([0, expect.stringContaining("as admin"), server.url])
  }),
)

it.scopedLive("doctor fails only on a problem", () =>
  Effect.gen(function* () {
    const { server, run } = yield* setUp()
    const healthy = yield* run(["doctor", "--json", "--url", server.url, "--token", server.token])
    expect([healthy.status, jsonLines(healthy.stdout).length]).toEqual([0, 7])
    const { status, stdout } = yield* run(["doctor", "--url", server.url])
    expect([status, stdout]).toEqual([1, expect.stringMatching(/^problem +identity .*\n +-> .*romm login/m)])
  }),
)
