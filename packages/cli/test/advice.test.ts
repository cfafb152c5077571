/** What the command advises, and that following the advice works. */
import { mkdirSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Duration, Effect, Either } from "effect"
import { forCommand, remedies } from "#cli/commandAdvice"
import { parse } from "#cli/commandLine/parse"
import { romm as root } from "#cli/commands/index"
import { busy } from "#client/internal/scan/events"
import { methodOf } from "#client/shared/ScanRequest"
import { scanCommand } from "#library/internal/downloadRemedies"
import { MediaError } from "#media/index"
import { emptyFolder, massRemoval } from "#mirror/shared/Refusals"
import { DownloadError, HttpError, SaveError, UploadError } from "#romm/index"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { whileTimePasses } from "../../../test/support/clock.js"
import { romm } from "../../../test/support/command.js"
import { envOf, jsonLines, scratch } from "../../../test/support/process.js"

const library = {
  "roms/gb/A.gb": "some bytes",
  "roms/gba/B.gba": "other bytes",
  "roms/odd, but so/C.bin": "more bytes",
  "roms/psx/Two/a.bin": "first disc",
  "roms/psx/Two/b.bin": "second disc",
}

const setUp = (options) =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library, ...options })
    const env = { ...envOf(server), ROMM_ROMS_DIR: yield* scratch }
    const run = (args, more) => romm(args, { env: { ...env, ...more } })
    /** Runs the scan that a message names, with the password that a scan asks for. */
    const follow = (message) => {
      const words = /`romm (scan[^`]*)`/.exec(message)[1].match(/"[^"]*"|\S+/g)
      const login = { ROMM_USERNAME: server.username, ROMM_PASSWORD: server.password }
      return run(
        words.map((word) => word.replaceAll('"', "")),
        login,
      )
    }
    return { server, run, follow }
  })

describe("a mistyped line", () => {
  it.each([
    ["dowload --all", "Did you mean `romm download`?"],
    ["saves snyc", "Did you mean `romm saves sync`?"],
    ["sync", "`romm saves sync`"],
    ["version", "Did you mean `romm --version`?"],
    ["download --platfrom gb", "Did you mean --platform?"],
    ["--platfrom gb download", "Did you mean --platform?"],
    ["download -platform gb", "Did you mean --platform?"],
    ["mirror --dry", "Did you mean --dry-run?"],
    ["download all", "Did you mean --all?"],
    ["roms gem", "arguments. To select by a word, put --platform or --search before it."],
    ["roms --search pocket quest", "needs quotes"],
    ["roms --frobnicate", "--frobnicate. See"],
  ])("`romm %s` says: %s", (line, expected) => {
    expect(Either.getOrThrow(Either.flip(parse(root, line.split(" ")))).message).toContain(expected)
  })

  it.each([
    ["help", "romm"],
    ["help download", "romm download"],
    ["help saves sync", "romm saves sync"],
    ["saves help", "romm saves"],
  ])("`romm %s` is the help of `%s`", (line, path) => {
    expect(Either.getOrThrow(parse(root, line.split(" ")))).toMatchObject({ _tag: "Help", path: path.split(" ") })
  })
})

it.scopedLive("selects by a list or a platform's name, and suggests the nearest", () =>
  Effect.gen(function* () {
    const { run } = yield* setUp({ collections: { Favourites: ["roms/gb/A.gb"] } })
    const names = (...flags) =>
      Effect.map(run(["roms", "--json", ...flags]), ({ stdout }) => jsonLines(stdout).map((rom) => rom.fs_name))
    expect(yield* names("--platform", "gb, gba")).toEqual(["A.gb", "B.gba"])
    expect(yield* names("--platform", "game boy")).toEqual(["A.gb"])
    expect(yield* names("--platform", "odd, but so")).toEqual(["C.bin"])
    expect(yield* names("--rom", "1,2")).toHaveLength(2)
    expect((yield* run(["roms", "--platform", "gb,gameboyadvance"])).stderr).toContain('Did you mean "gba"?')
    expect((yield* run(["roms", "--platform", ","])).stderr).toContain('no platform ","')
    expect((yield* run(["roms", "--collection", "favorites"])).stderr).toContain('Did you mean "Favourites"?')
    expect((yield* run(["download"])).stderr).toContain("--search or --all")
  }),
)

it.scopedLive.each([
  ["gb", "A.gb", "SOME BYTES", "--platform gb`"],
  ["odd, but so", "C.bin", "longer than it was", '--platform "odd, but so"`'],
  ["psx", "Two/b.bin", undefined, "--platform psx`"],
])("the scan that is advised for %s cures a file that changed or went", ([platform, name, content, flag]) =>
  Effect.gen(function* () {
    const { follow, run, server } = yield* setUp()
    const path = join(server.library, "roms", platform, name)
    if (content === undefined) rmSync(path)
    else writeFileSync(path, content)
    const download = run(["download", "--platform", platform])
    const { status, stderr } = yield* download
    expect([status, stderr]).toEqual([1, expect.stringContaining(`\`romm scan --type hashes ${flag}`)])
    expect((yield* follow(stderr)).status).toBe(0)
    expect((yield* download).status).toBe(0)
  }),
)

it.scopedLive("a file that nginx cannot read is not blamed on the credentials", () =>
  Effect.gen(function* () {
    const { run } = yield* setUp({ faults: [Fault.status({ status: 403, times: Infinity })] })
    for (const args of [
      ["download", "--platform", "gb"],
      ["mirror", "--platform", "gb"],
      ["cat", "romm:///gb/A.gb"],
    ]) {
      const { stderr, stdout } = yield* run(args)
      expect(stdout + stderr).toContain("the file's permissions on the server")
      expect(stdout + stderr).not.toContain("credentials")
    }
  }),
)

it.scopedLive.each(["4.9.2", "5.2.0"])("a zip of %s with a member gone soon says so", (version) =>
  Effect.gen(function* () {
    const { run, server } = yield* setUp({ version })
    rmSync(join(server.library, "roms/psx/Two/b.bin"))
    const { status, stderr } = yield* run(["download", "--platform", "psx", "--zip"])
    expect([status, stderr]).toEqual([1, expect.stringContaining("missing on the server")])
    expect(stderr).not.toContain("connection")
  }),
)

it.scoped("a link that keeps dropping is blamed once", () =>
  Effect.gen(function* () {
    const { run } = yield* setUp({ faults: [Fault.hangUp({ times: Infinity })] })
    const { stderr } = yield* whileTimePasses(run(["download", "--platform", "gb", "--timeout", "6000m"]), "1 second")
    expect(/^failed .*/m.exec(stderr)[0].match(/Check the connection/g)).toHaveLength(1)
  }),
)

it.scopedLive("a bare 500 is blamed on the token only if that is not a client token", () =>
  Effect.gen(function* () {
    const crash = Fault.status({ path: "/api/platforms", status: 500, body: "Internal Server Error", times: Infinity })
    const { run, server } = yield* setUp({ faults: [crash] })
    const password = { ROMM_TOKEN: undefined, ROMM_USERNAME: server.username, ROMM_PASSWORD: server.password }
    for (const env of [{}, password, { ROMM_TOKEN: undefined }]) {
      expect((yield* run(["platforms"], env)).stderr).toMatch(/500.*See the server's log\.\n$/)
    }
    expect((yield* run(["platforms"], { ROMM_TOKEN: "pasted-badly" })).stderr).toContain("malformed or expired token")
  }),
)

it.scopedLive("a ROM that is missing on the server is marked in the list", () =>
  Effect.gen(function* () {
    const { run, server } = yield* setUp()
    rmSync(join(server.library, "roms/gb/A.gb"))
    yield* server.rescan()
    expect((yield* run(["roms"])).stdout.match(/\S+ +\(missing.*/g)).toEqual(["A.gb  (missing on the server)"])
  }),
)

it.scopedLive("a copy names the one unsafe name that stops it", () =>
  Effect.gen(function* () {
    const { run } = yield* setUp({ library: { "roms/gb/A.gb": "a", "roms/gb/..\\up.gb": "b" } })
    const { status, stderr } = yield* run(["cp", "romm:///gb", join(yield* scratch, "gb")])
    expect([status, stderr]).toEqual([1, expect.stringContaining(JSON.stringify("..\\up.gb"))])
  }),
)

describe("the command's remedies", () => {
  const request = "GET /api/roms"
  const timeout = new HttpError.TimeoutError({ request, timeout: Duration.seconds(1) })
  const certificate = { request, reason: "Certificate", detail: "it is self-signed" }
  const errors = {
    TimeoutError: timeout,
    "NetworkError Certificate": new HttpError.NetworkError(certificate),
    "RedirectError TooMany": new HttpError.RedirectError({ request, reason: "TooMany", location: "/" }),
    "RedirectError BodyNotReplayable": new HttpError.RedirectError({
      request,
      reason: "BodyNotReplayable",
      location: "/",
    }),
    ResponseTooLarge: new HttpError.ResponseTooLarge({ request, limit: 1 }),
    "DecodeError decompress": new HttpError.DecodeError({ request, problem: "odd", path: [], option: "decompress" }),
    "DecodeError decodeCharset": new HttpError.DecodeError({
      request,
      problem: "odd",
      path: [],
      option: "decodeCharset",
    }),
    AlreadyExists: new MediaError.AlreadyExists({ uri: "file:///a" }),
    StateExists: new SaveError.StateExists({ file: "a.state" }),
    "BadReference IsDirectory": new MediaError.BadReference({ uri: "file:///a", reason: "IsDirectory" }),
    "MirrorError State allowMassRemoval": massRemoval("The server has lost them."),
    "MirrorError State allowEmptyFolder": emptyFolder("It is empty"),
    "DiskFailed allowEmptyFolder": new DownloadError.DiskFailed({
      path: "saves",
      detail: "it is empty",
      option: "allowEmptyFolder",
      remedy: "Set the option.",
    }),
    "ScanError Busy": busy(),
    "ScanError Invalid sources": Either.merge(methodOf({ type: "complete" })),
  }
  const commands = {
    "InvalidSelection NothingSelected": ["download"],
    "ScanError Invalid platforms": ["scan", "--platform", "snes"],
  }

  it("are each tested here", () => {
    expect(Object.keys(remedies).sort()).toEqual(Object.keys({ ...errors, ...commands }).sort())
  })

  it.each(Object.entries(errors))("replace the last sentence of %s", (key, error) => {
    expect(forCommand(error)).toBe(error.message.replace(/(?<=\. )[^.]+\.$/, remedies[key]))
    expect(forCommand(error)).toContain(remedies[key])
  })

  it.scopedLive.each(Object.entries(commands))("end the message of %s", ([key, args]) =>
    Effect.gen(function* () {
      const { run, server } = yield* setUp({ version: "4.9.2" })
      mkdirSync(join(server.library, "roms/snes"))
      const { stderr } = yield* run(args, { ROMM_USERNAME: server.username, ROMM_PASSWORD: server.password })
      expect(stderr).toContain(`. ${remedies[key]}\n`)
    }),
  )

  it("reach an error that others quote", () => {
    const failed = new DownloadError.TransferFailed({
      source: "a",
      detail: timeout.message,
      transient: true,
      cause: timeout,
    })
    const quoted = new MediaError.ProviderFailed({ uri: "romm:///a", cause: failed })
    expect(forCommand(quoted)).toBe(quoted.message.replace("the timeout", "--timeout"))
  })

  it.each([
    new HttpError.NetworkError({ ...certificate, code: "CERT_HAS_EXPIRED" }),
    new UploadError.AlreadyExists({ file: "a.gb" }),
    new MediaError.BadUri({ problem: "a name such as Try again, or raise the timeout." }),
  ])("leave alone: $message", (error) => {
    expect(forCommand(error)).toBe(error.message)
  })
})

it.each([
  [{ path: "roms/Nintendo/gb/A.gb", platform: "gb" }, " --platform gb"],
  [{ path: "roms/Nintendo/gb/A.gb" }, ""],
  [{ path: "gb/bios/boot.bin" }, " --platform gb"],
])("the scan that is advised for %o names no other folder as the platform", (file, flag) => {
  expect(scanCommand(file)).toBe(`\`romm scan --type hashes${flag}\``)
})

it.scopedLive("a mirror's line for a file has the command's remedy", () =>
  Effect.gen(function* () {
    const { run, server } = yield* setUp()
    const loop = { path: /content/, status: 302, headers: { location: "/api/content" } }
    yield* server.inject(...Array.from({ length: 100 }, () => Fault.status(loop)))
    const { stderr } = yield* run(["mirror", "--platform", "gb"])
    expect(stderr).toMatch(/^failed .*A\.gb .*Look for a loop in the proxy's settings/m)
  }),
)
