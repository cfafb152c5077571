import { X509Certificate } from "node:crypto"
import { writeFileSync } from "node:fs"
import * as Https from "node:https"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { ConfigProvider, Effect } from "effect"
import { RommClient } from "#client/RommClient"
import * as NodeRomm from "#node/NodeRomm"
import { scratch } from "../../../test/support/process.js"
import { makeCertificates } from "../../http/test/support/certificates.js"
import { reply, serve } from "../../http/test/support/servers.js"

const heartbeat = reply('{"SYSTEM":{"VERSION":"5.2.0"}}', { "content-type": "application/json" })

/** The server's version, or the error, as a program with these settings finds it. */
const reach = (options, variables = {}) =>
  Effect.flatMap(RommClient, (romm) => romm.version).pipe(
    Effect.provide(NodeRomm.layer({ settingsFile: false, defaults: { retry: false }, ...options })),
    Effect.withConfigProvider(ConfigProvider.fromJson(variables)),
    Effect.merge,
  )

describe("plain HTTP", () => {
  it.scopedLive("works without a scheme, under a sub-path, with the proxy's header beside the token", () =>
    Effect.gen(function* () {
      const { port, seen } = yield* serve(heartbeat)
      const variables = { ROMM_TOKEN: "rmm_a", ROMM_HEADERS: "X-Gate: open", ROMM_USER_AGENT: "shelf/2" }
      expect(yield* reach({}, { ...variables, ROMM_URL: ` 127.0.0.1:${port}/Games/API/ ` })).toBe("5.2.0")
      expect(seen).toMatchObject([
        {
          url: "/Games/api/heartbeat",
          headers: { authorization: "Bearer rmm_a", "x-gate": "open", "user-agent": "shelf/2" },
        },
      ])
    }),
  )

  it.scopedLive("is never fallen back on", () =>
    Effect.gen(function* () {
      const { port, seen } = yield* serve(heartbeat)
      expect(yield* reach({ url: `https://127.0.0.1:${port}`, token: "rmm_a" })).toMatchObject({ reason: "Tls" })
      expect(seen).toEqual([])
    }),
  )

  it.scopedLive("gives up after ROMM_TIMEOUT", () =>
    Effect.gen(function* () {
      const { url } = yield* serve(() => {})
      expect((yield* reach({ url }, { ROMM_TIMEOUT: "0.05" }))._tag).toBe("TimeoutError")
    }),
  )

  it.effect("cannot carry two Authorization headers", () =>
    Effect.map(reach({ url: "romm.lan", token: "rmm_a", headers: { Authorization: "Basic b" } }), (error) =>
      expect(error).toMatchObject({ _tag: "SettingsError", message: expect.stringContaining("Proxy-Authorization") }),
    ),
  )
})

it.scopedLive("a private CA is trusted through an option, a variable or the settings file, and not otherwise", () =>
  Effect.gen(function* () {
    const { ca, server } = makeCertificates()
    const { url } = yield* serve(heartbeat, (handle) => Https.createServer(server, handle), "https")
    const folder = yield* scratch
    const save = (name, ...content) => {
      writeFileSync(join(folder, name), ...content)
      return join(folder, name)
    }
    const settingsFile = save("settings.json", JSON.stringify({ url, servers: { [url]: { caFile: "ca.pem" } } }))

    expect(yield* reach({ url })).toMatchObject({ _tag: "NetworkError", reason: "Certificate" })
    expect(yield* reach({ url, caFile: save("ca.pem", `Issuer: ours\n${server.cert}${ca}`) })).toBe("5.2.0")
    expect(yield* reach({ url, caFile: save("ca.cer", new X509Certificate(ca).raw) })).toBe("5.2.0")
    const fromWindows = save("ca.txt", `\ufeff${ca.replaceAll("\n", "\r\n")}`, "utf16le")
    expect(yield* reach({ url }, { ROMM_CA_FILE: fromWindows })).toBe("5.2.0")
    expect(yield* reach({ settingsFile })).toBe("5.2.0")
    expect(yield* reach({ url }, { ROMM_INSECURE: "yes" })).toBe("5.2.0")
  }),
)
