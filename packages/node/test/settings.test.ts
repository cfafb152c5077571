import { mkdirSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { FileSystem } from "@effect/platform"
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import { describe, expect, it } from "@effect/vitest"
import { ConfigProvider, Effect, Either, Logger, Record, Redacted } from "effect"
import { resolve } from "#node/shared/Settings"
import { pathsOn } from "#node/shared/SettingsPaths"

const plain = (values) => Record.map(values, (value) => (Redacted.isRedacted(value) ? Redacted.value(value) : value))

const bytesOf = (content) =>
  Buffer.isBuffer(content) || typeof content === "string" ? content : JSON.stringify(content)

/** Resolves the settings of a home folder that holds the given files. */
const settingsOf = ({ options = {}, variables = {}, ours, theirs }) =>
  Effect.gen(function* () {
    const home = yield* (yield* FileSystem.FileSystem).makeTempDirectoryScoped()
    const paths = pathsOn({ platform: process.platform, home })
    for (const [path, content] of [
      [paths.ours, ours],
      [paths.rommCli, theirs],
    ]) {
      mkdirSync(dirname(path), { recursive: true })
      if (content !== undefined) writeFileSync(path, bytesOf(content))
    }
    const warnings = []
    const settings = yield* resolve(options).pipe(
      Effect.withConfigProvider(ConfigProvider.fromMap(new Map(Object.entries({ HOME: home, ...variables })))),
      Effect.provide(
        Logger.replace(
          Logger.defaultLogger,
          Logger.make(({ message }) => warnings.push(String(message))),
        ),
      ),
    )
    const credentials = Either.match(settings.credentials, { onLeft: (error) => error.message, onRight: plain })
    return { ...settings.config, headers: plain(settings.config.headers), credentials, warnings, home }
  }).pipe(Effect.scoped, Effect.provide(NodeFileSystem.layer))

const home = "https://home.example"
const other = "https://other.example"
const ours = { version: 1, url: home, servers: { [home]: { token: "stored", headers: { "X-Gate": "gate" } } } }
const theirs = { base_url: home, download_dir: "/games", use_https: true, auth: { Bearer: { token: "theirs" } } }

const cases = (table) =>
  it.effect.each(Object.entries(table).map(([name, [sources, expected]]) => ({ name, sources, expected })))(
    "$name",
    ({ sources, expected }) =>
      Effect.map(settingsOf(sources), (settings) => {
        for (const [key, value] of Object.entries(expected)) expect(settings[key], key).toEqual(value)
      }),
  )

describe("options, over variables, over the file", () =>
  cases({
    "the file alone": [{ ours }, { url: home, credentials: { token: "stored" }, headers: { "x-gate": "gate" } }],
    "a variable's token": [
      { ours, variables: { ROMM_TOKEN: "set" } },
      { url: home, credentials: { token: "set" } },
    ],
    "a variable's password, over a stored token": [
      { ours, variables: { ROMM_USERNAME: "ada", ROMM_PASSWORD: " p,w \r\n" } },
      { credentials: { username: "ada", password: " p,w " } },
    ],
    "an option's username, with a variable's password and not its token": [
      { ours, options: { username: "ada" }, variables: { ROMM_TOKEN: "set", ROMM_PASSWORD: "pw" } },
      { credentials: { username: "ada", password: "pw" } },
    ],
    "blank variables": [
      { ours, variables: { ROMM_URL: "", ROMM_TOKEN: " " } },
      { url: home, credentials: { token: "stored" } },
    ],
    "headers, name by name": [
      { ours, options: { headers: { "X-B": "option" } }, variables: { ROMM_HEADERS: "x-a: set\nx-b: set" } },
      { headers: { "x-gate": "gate", "x-a": "set", "x-b": "option" } },
    ],
    "a stored token that is blank": [
      { ours: { url: home, servers: { [home]: { token: " " } } } },
      { credentials: expect.stringMatching(/the token in .*settings.json: it is empty/) },
    ],
    "no files when told so": [{ ours: "{", options: { url: home, settingsFile: false } }, { credentials: {} }],
    "a key that is misplaced": [
      { ours: { url: home, token: "hunter2" } },
      { credentials: {}, warnings: [expect.stringMatching(/unknown keys in .*settings.json: \["token"\]/)] },
    ],
  }))

describe("credentials stay with their server", () => {
  const nothing = { credentials: {}, headers: {}, defaults: {} }
  const insecure = { ...ours, servers: { [home]: { ...ours.servers[home], insecure: true } } }
  cases({
    "another host": [{ ours: insecure, variables: { ROMM_URL: other } }, nothing],
    "another scheme": [{ ours, options: { url: "http://home.example" } }, nothing],
    "another port": [{ ours, options: { url: `${home}:8443` } }, nothing],
    "another sub-path": [{ ours, options: { url: `${home}/second` } }, nothing],
    "an address edited in the file": [{ ours: { ...ours, url: other } }, nothing],
    "the same address, spelt otherwise": [
      { ours: { servers: { "HOME.example/": { token: "stored" } } }, options: { url: `${home}:443/api/` } },
      { credentials: { token: "stored" } },
    ],
    "variables set for ROMM_URL, when an option names another": [
      {
        options: { url: other },
        variables: { ROMM_URL: home, ROMM_TOKEN: "set", ROMM_HEADERS: "a: b", ROMM_INSECURE: "1" },
      },
      { ...nothing, warnings: [expect.stringContaining(`are for ${home}`)] },
    ],
  })
})

describe("romm-cli's settings", () => {
  const at = (base_url, use_https) => ({ theirs: { base_url, use_https } })
  const auth = (auth) => ({ theirs: { ...theirs, auth } })
  const keyring = { url: home, credentials: expect.stringMatching(/keyring.*romm login/) }
  cases({
    "a token": [
      { theirs: { ...theirs, theme: { dark: true } } },
      { url: home, credentials: { token: "theirs" }, downloadDirectory: "/games", warnings: [] },
    ],
    "a password": [
      auth({ Basic: { username: "ada", password: "pw" } }),
      { credentials: { username: "ada", password: "pw" } },
    ],
    "a key": [auth({ ApiKey: { header: "X-Key", key: "k" } }), { credentials: { keyHeader: "X-Key", key: "k" } }],
    "no credentials": [auth(null), { credentials: {} }],
    "a token in the keyring": [auth({ Bearer: { token: "<stored-in-keyring>" } }), keyring],
    "a password in the keyring": [auth({ Basic: { username: "ada", password: "<stored-in-keyring>" } }), keyring],
    "a variable in the keyring's place": [
      { ...auth({ Basic: { username: "ada", password: "<stored-in-keyring>" } }), variables: { API_PASSWORD: "pw" } },
      { credentials: { username: "ada", password: "pw" } },
    ],
    "a token variable beside a password in the keyring": [
      { ...auth({ Basic: { username: "ada", password: "<stored-in-keyring>" } }), variables: { API_TOKEN: "t" } },
      { credentials: { token: "t" } },
    ],
    "variables alone": [
      { variables: { API_BASE_URL: "http://romm.lan/api", API_TOKEN_FILE: "/token", ROMM_DOWNLOAD_DIR: "/roms" } },
      { url: "http://romm.lan", credentials: { tokenFile: "/token" }, downloadDirectory: "/roms" },
    ],
    "a password before a key before a token": [
      { theirs, variables: { API_KEY: "k", API_KEY_HEADER: "X-Key", API_USERNAME: "ada", API_PASSWORD: "pw" } },
      { credentials: { username: "ada", password: "pw" } },
    ],
    "use_https upgrades": [at("http://romm.lan", true), { url: "https://romm.lan" }],
    "use_https never downgrades": [at("https://romm.lan", false), { url: "https://romm.lan" }],
    "use_https supplies a scheme": [at("romm.example", false), { url: "http://romm.example" }],
    "API_USE_HTTPS, over the file": [
      { ...at("http://romm.lan", true), variables: { API_USE_HTTPS: "False" } },
      { url: "http://romm.lan" },
    ],
    "the file's token, not for another API_BASE_URL": [
      { theirs, variables: { API_BASE_URL: other } },
      { url: other, credentials: {} },
    ],
    "nothing of theirs when ROMM_URL names the server": [
      { theirs: "{", variables: { ROMM_URL: other, API_BASE_URL: home, API_TOKEN: "generic" } },
      { url: other, credentials: {} },
    ],
    "nothing of theirs when our file names the server": [
      { theirs, ours: { url: other }, variables: { API_KEY: "generic", API_KEY_HEADER: "X-Key" } },
      { url: other, credentials: {} },
    ],
  })

  it.effect("name no server by credentials alone", () =>
    Effect.map(Effect.flip(settingsOf({ variables: { API_TOKEN: "generic" } })), (error) =>
      expect(error._tag).toBe("NoServer"),
    ),
  )
})

describe("files as people save them", () => {
  const savedAs = {
    "UTF-8 with a BOM": (text) => Buffer.from(`\ufeff${text}`),
    "CRLF and blank lines": (text) => Buffer.from(`\n${text}\n\n`.replaceAll("\n", "\r\n")),
    "UTF-16 LE": (text) => Buffer.from(`\ufeff${text}\r\n`, "utf16le"),
    "UTF-16 BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    "UTF-16 without a BOM": (text) => Buffer.from(text, "utf16le"),
  }
  it.effect.each(Object.keys(savedAs))("%s", (form) =>
    Effect.gen(function* () {
      const save = (json) => savedAs[form](JSON.stringify(json, null, 2))
      const own = yield* settingsOf({ ours: save({ ...ours, downloadDirectory: "~/Jeux vidéo" }) })
      expect(own).toMatchObject({ credentials: { token: "stored" }, downloadDirectory: join(own.home, "Jeux vidéo") })
      expect((yield* settingsOf({ theirs: save(theirs) })).credentials).toEqual({ token: "theirs" })
    }),
  )

  it.effect.each([
    [/settings.json: it is not valid JSON at line 3/, { ours: '\n{\n"token": "hunter2" "url": 1}' }],
    [/settings.json: it is not valid JSON/, { ours: "hunter2" }],
    [/settings.json: it must hold one JSON object/, { ours: ["hunter2"] }],
    [
      /settings.json: "servers.a.token" has the wrong type \(expected string\)/,
      { ours: { servers: { a: { token: ["hunter2"] } } } },
    ],
    [/settings.json: it is of version 2, from a newer/, { ours: { version: 2, servers: "hunter2" } }],
    [/settings.json: it is neither UTF-8 nor UTF-16/, { ours: Buffer.from('{"url": "é"}', "latin1") }],
    [/settings.json: it is larger than 1 MiB/, { ours: " ".repeat(2 ** 20 + 1) }],
    [/settings.json: it nests more than 32/, { ours: `{"url": ${"[".repeat(100_000)}${"]".repeat(100_000)}}` }],
    [/url in .*settings.json: it holds a username/, { ours: { url: "https://ada:hunter2@home.example" } }],
    [/config.json: "auth.Basic.username" is missing/, { theirs: { auth: { Basic: { password: "hunter2" } } } }],
    [/missing.pem: there is no such file/, { ours, options: { caFile: "missing.pem" } }],
    [/package.json: it is not a certificate/, { ours, options: { caFile: "package.json" } }],
  ])("refusal %#", ([message, sources]) =>
    Effect.map(Effect.flip(settingsOf(sources)), (error) => {
      expect(error.message).toMatch(message)
      expect(JSON.stringify(error)).not.toContain("hunter2")
    }),
  )
})

it.each([
  [{ platform: "linux", home: "/h" }, "/h/.config/romm-effect/settings.json", "/h/.config/romm-cli/config.json"],
  [{ platform: "linux", home: "/h", xdg: "/x" }, "/x/romm-effect/settings.json", "/x/romm-cli/config.json"],
  [
    { platform: "linux", home: "/h", xdg: "x" },
    "/h/.config/romm-effect/settings.json",
    "/h/.config/romm-cli/config.json",
  ],
  [
    { platform: "darwin", home: "/h", xdg: "/x" },
    "/x/romm-effect/settings.json",
    "/h/Library/Application Support/romm-cli/config.json",
  ],
  [
    { platform: "win32", home: "C:\\h", appData: "D:\\a" },
    "D:\\a\\romm-effect\\settings.json",
    "D:\\a\\romm-cli\\config.json",
  ],
])("finds the files on %j", (machine, ours, rommCli) => expect(pathsOn(machine)).toEqual({ ours, rommCli }))

it.effect.each([
  ["ours", String.raw`{ "url": "${home}", "downloadDirectory": "C:\roms" }`],
  ["ours", String.raw`{ "url": "${home}", "downloadDirectory": "\\nas\batocera" }`],
  ["ours", String.raw`{ "url": "${home}", "downloadDirectory": "C:\Users" }`],
  ["ours", String.raw`{ "url": "${home}", "servers": { "${home}": { "caFile": "D:\tls.pem" } } }`],
  ["theirs", String.raw`{ "base_url": "${home}", "download_dir": "C:\roms" }`],
])("a single backslash in a path is named, with its file: %s %s", ([whose, text]) =>
  Effect.map(Effect.flip(settingsOf({ [whose]: text })), ({ message }) =>
    expect(message).toMatch(/(settings|config)\.json.*backslash/),
  ),
)
