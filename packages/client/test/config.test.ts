import { describe, expect, it } from "@effect/vitest"
import { ConfigProvider, Duration, Effect, Either, FastCheck, Record, Redacted } from "effect"
import * as RommConfig from "#client/RommConfig"
import { version } from "#client/shared/PackageVersion"
import { parseAddress } from "#client/shared/ServerAddress"

const fromVariables = (variables) =>
  RommConfig.RommConfig.pipe(
    Effect.provide(RommConfig.layerConfig),
    Effect.withConfigProvider(ConfigProvider.fromMap(new Map(Object.entries(variables)))),
  )

describe("an address as people type it", () => {
  it.each([
    ["romm.lan:8080", "http://romm.lan:8080"],
    ["nas", "http://nas"],
    ["localhost:3000/", "http://localhost:3000"],
    ["192.168.1.20:8080", "http://192.168.1.20:8080"],
    ["100.101.2.3", "http://100.101.2.3"],
    ["[::1]:8080", "http://[::1]:8080"],
    ["romm.home.arpa", "http://romm.home.arpa"],
    ["romm.lan:443", "https://romm.lan"],
    ["romm.lan:8443", "https://romm.lan:8443"],
    ["romm.example.com", "https://romm.example.com"],
    ["romm.example.com:8080", "https://romm.example.com:8080"],
    ["romm.example.com:80", "http://romm.example.com"],
    ["10.example.com", "https://10.example.com"],
    ["172.32.0.1", "https://172.32.0.1"],
    ["[2001:db8::1]", "https://[2001:db8::1]"],
    ["//romm.example.com", "https://romm.example.com"],
    ["https://romm.lan:8080", "https://romm.lan:8080"],
    ["http://romm.example.com:443", "http://romm.example.com:443"],
    ["  HTTPS://RomM.Example.COM/API/ \r\n", "https://romm.example.com"],
    ['"https://romm.example.com"', "https://romm.example.com"],
    ["https://example.com/Games/RomM/api", "https://example.com/Games/RomM"],
    ["https://example.com//my games//", "https://example.com/my%20games"],
    ["https://example.com/rapi", "https://example.com/rapi"],
    ["https://example.com/api/docs", "https://example.com"],
    ["https://example.com/api/api", "https://example.com"],
    ["https://api/", "https://api"],
    ["https://example.com/?next=/#top", "https://example.com"],
    ["spiele.bücher.example", "https://spiele.xn--bcher-kva.example"],
  ])("reads %j as %s", (typed, baseUrl) => expect(parseAddress(typed)).toEqual(Either.right(baseUrl)))

  it.each([
    [" ", /empty/],
    ["ftp://romm.lan", /http:\/\/ or https:\/\//],
    ["http:/romm.lan", /http:\/\/ or https:\/\//],
    ["https//romm.lan", /http:\/\/ or https:\/\//],
    ["/api", /no host/],
    ["https://", /host or port/],
    ["romm.lan:99999", /host or port/],
    ["8080", /four numbers/],
    ["192.168.1:8080", /four numbers/],
    ["http://192.168.1.010", /four numbers/],
    ["romm lan", /host or port/],
    ["romm.lan\nother", /control character/],
    ["https://ada:hunter2@romm.lan", /ROMM_PASSWORD/],
    ["ada:hunter2@romm.lan", /ROMM_PASSWORD/],
  ])("refuses %j", (typed, problem) => {
    const message = Either.getOrThrow(Either.flip(parseAddress(typed)))
    expect(message).toMatch(problem)
    expect(message).not.toContain("hunter2")
  })

  it("keeps an explicit scheme, and reads its own result unchanged", () =>
    FastCheck.assert(
      FastCheck.property(FastCheck.webUrl({ withQueryParameters: true }), (typed) => {
        const baseUrl = Either.getOrThrow(parseAddress(typed))
        expect(new URL(baseUrl).origin).toBe(new URL(typed).origin)
        expect(parseAddress(baseUrl)).toEqual(Either.right(baseUrl))
      }),
      { seed: 1 },
    ))
})

describe("RommConfig.layerConfig", () => {
  it.effect("needs only an address", () =>
    Effect.gen(function* () {
      expect(yield* fromVariables({ ROMM_URL: "romm.lan/api", ROMM_USER_AGENT: " ", ROMM_VERBOSE: "" })).toEqual({
        baseUrl: "http://romm.lan",
        userAgent: `romm-effect/${version}`,
        verbose: false,
        headers: {},
        defaults: {},
      })
    }),
  )

  it.effect("reads every variable", () =>
    Effect.gen(function* () {
      const config = yield* fromVariables({
        ROMM_URL: "romm.lan",
        ROMM_OPENAPI_BASE_URL: "https://docs.lan/",
        ROMM_USER_AGENT: "shelf/2",
        ROMM_VERBOSE: "TRUE",
        ROMM_TIMEOUT: "2.5",
        ROMM_HEADERS: "CF-Access-Client-Id: a,b\r\nX-Secret: c:d\n",
        ROMM_DOWNLOAD_DIR: "/older",
        ROMM_ROMS_DIR: "/roms",
      })
      expect(config).toMatchObject({ openApiBaseUrl: "https://docs.lan", userAgent: "shelf/2", verbose: true })
      expect(config.downloadDirectory).toBe("/roms")
      expect(Duration.toMillis(config.defaults.timeout)).toBe(2500)
      expect(Record.map(config.headers, Redacted.value)).toEqual({ "cf-access-client-id": "a,b", "x-secret": "c:d" })
    }),
  )

  it.effect("says when no server is set", () =>
    Effect.map(Effect.flip(fromVariables({})), (error) => expect(error._tag).toBe("NoServer")),
  )

  it.effect.each([
    ["ROMM_URL", "ftp://hunter2"],
    ["ROMM_VERBOSE", "hunter2"],
    ["ROMM_TIMEOUT", "0"],
    ["ROMM_HEADERS", "hunter2"],
    ["ROMM_HEADERS", "X-Key hunter2: a"],
    ["ROMM_HEADERS", "X-Key: hunter2é"],
  ])("names the variable in %j, and not its value", ([name, value]) =>
    Effect.map(Effect.flip(fromVariables({ ROMM_URL: "romm.lan", [name]: value })), (error) => {
      expect(error).toMatchObject({ _tag: "SettingsError", source: name })
      expect(error.message).not.toContain("hunter2")
    }),
  )
})
