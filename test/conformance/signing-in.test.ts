import { createServer } from "node:http"
import { text } from "node:stream/consumers"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Redacted, TestClock } from "effect"
import * as Users from "#client/generated/Users"
import * as RommAuth from "#client/RommAuth"
import { createToken } from "#client/shared/TokenExchange"
import { exchangesOf, versions } from "../support/recordings.js"
import { clientOf, instantClock, servicesOf } from "../support/signIn.js"

const admin = { username: "admin", password: "admin-pass" }
const me = Users.me()

const parse = (type, body) => {
  if (body === "") return null
  return type.includes("json") ? JSON.parse(body) : Object.fromEntries(new URLSearchParams(body))
}

/** Answers with the named recordings in order. When the scope closes, all of them must have been asked for. */
const script = (version, names) =>
  Effect.gen(function* () {
    const all = exchangesOf(version)
    const exchanges = names.map((name) => all.find((exchange) => exchange.name === name))
    const sent = []
    const server = createServer(async (request, response) => {
      const { method, url: path, headers } = request
      if (path === "/api/logout") return response.end()
      const { status, json, text: plain, headers: recorded } = exchanges[sent.length].response
      sent.push({ method, path, headers, body: parse(headers["content-type"], await text(request)) })
      const { "content-length": _, "content-encoding": __, "transfer-encoding": ___, ...kept } = recorded
      response.writeHead(status, kept).end(plain ?? JSON.stringify(json))
    })
    yield* Effect.async((resume) => void server.listen(0, "127.0.0.1", () => resume(Effect.void)))
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        server.close().closeAllConnections()
        expect(sent).toHaveLength(names.length)
      }),
    )
    /** Holds our request at `index` to the recorded one, but for the given fields of its body. */
    const expectRecorded = (index, fields) => {
      const { method, path, headers, body } = exchanges[index].request
      expect(sent[index]).toMatchObject({ method, path })
      expect(sent[index].body).toEqual(body && { ...body, ...fields })
      expect(sent[index].headers["content-type"]?.split(";")[0]).toBe(headers["Content-Type"])
      if (!headers.Authorization) expect(sent[index].headers.authorization).toBeUndefined()
    }
    return { url: `http://127.0.0.1:${server.address().port}`, sent, exchanges, expectRecorded }
  })

describe("signing in, against the recordings", () =>
  describe.each(versions)("RomM %s", (version) => {
    const grant = "oauth: password grant"
    const narrow = RommAuth.layerPassword({ ...admin, scopes: ["roms.read"] })

    it.scoped("Basic and a client token are sent as recorded", () =>
      Effect.gen(function* () {
        const server = yield* script(version, ["me", "me"])
        yield* (yield* clientOf(server, RommAuth.layerBasic(admin))).call(me)
        yield* (yield* clientOf(server, RommAuth.layerToken("rmm_TOKEN"))).call(me)
        expect(server.sent.map(({ headers }) => headers.authorization)).toEqual([
          server.exchanges[0].request.headers.Authorization,
          "Bearer rmm_TOKEN",
        ])
      }),
    )

    it.scoped("the grant asks for the scopes that this version gives the user", () =>
      Effect.gen(function* () {
        const server = yield* script(version, [grant, "me", grant, "me"])
        const user = yield* (yield* clientOf(server, RommAuth.layerPassword(admin))).call(me)
        server.expectRecorded(0, { scope: "me.read" })
        server.expectRecorded(2, { scope: user.oauth_scopes.join(" ") })
        expect(server.sent[3].headers.authorization).toBe("Bearer JWT")
      }),
    )

    it.scoped("a token is refreshed in time, and a spent refresh token leads back to the password", () =>
      Effect.gen(function* () {
        const names = [grant, "me", "oauth: refresh", "me", "oauth: refresh token used twice", grant, "me"]
        const server = yield* script(version, names)
        const romm = yield* clientOf(server, narrow)
        yield* Effect.repeatN(Effect.zipRight(romm.call(me), TestClock.adjust("29 minutes")), 2)
        server.expectRecorded(2)
        server.expectRecorded(4)
        server.expectRecorded(5, { scope: "me.read roms.read" })
      }),
    )

    const renewal = (refusal, then) =>
      Effect.gen(function* () {
        const [{ response }] = exchangesOf(version).filter(({ name }) => name === refusal)
        const probe = response.status === 401 ? [] : [refusal === "oauth: missing scope" ? "me" : refusal]
        const server = yield* script(version, [grant, ...probe, ...then])
        const { credentials } = yield* Effect.provide(RommAuth.RommAuth, yield* servicesOf(server, narrow))
        return yield* (yield* credentials).renew(response.status)
      })

    it.scoped.each(["unknown client token", "malformed bearer"])("the answer to %j brings a refresh", (refusal) =>
      Effect.map(renewal(refusal, ["oauth: refresh"]), (renewed) => expect(renewed).toBe(true)),
    )

    it.scoped("a missing scope brings none", () =>
      Effect.map(renewal("oauth: missing scope", []), (renewed) => expect(renewed).toBe(false)),
    )

    it.scoped("a wrong password is rejected", () =>
      Effect.gen(function* () {
        const server = yield* script(version, ["oauth: wrong password"])
        const error = yield* Effect.flip((yield* clientOf(server, narrow)).call(me))
        expect(error).toMatchObject({ reason: "Rejected", message: expect.stringContaining("rejected the password") })
      }),
    )

    it.scoped("a session sends back its cookie and the CSRF token", () =>
      Effect.gen(function* () {
        // No request inside a session was recorded; this one is a 200 that sets the CSRF cookie.
        const server = yield* script(version, ["session login", "pairing: status", "me"])
        yield* (yield* clientOf(server, RommAuth.layerSession(admin))).call(me)
        server.expectRecorded(0)
        expect(server.sent[0].headers.authorization).toBe(server.exchanges[0].request.headers.Authorization)
        expect(server.sent[2].headers).toMatchObject({
          cookie: "romm_session=VALUE; romm_csrftoken=VALUE",
          "x-csrftoken": "VALUE",
        })
        expect(server.sent[2].headers.authorization).toBeUndefined()
      }),
    )

    it.scoped("a password buys a client token", () =>
      Effect.gen(function* () {
        const server = yield* script(version, [grant, "client token: create narrow"])
        const login = { ...admin, password: Redacted.make(admin.password) }
        const create = createToken(login, { name: "handheld", scopes: ["roms.read"] })
        const { token, id } = yield* Effect.provide(create, yield* servicesOf(server, RommAuth.layerNone))
        expect([Redacted.value(token), id]).toEqual(["rmm_TOKEN", 2])
        server.expectRecorded(1)
      }),
    )

    it.scoped("a pairing code works once", () =>
      Effect.gen(function* () {
        const server = yield* script(version, ["pairing: exchange", "me", "pairing: exchange twice"])
        const auth = () => RommAuth.layerPairingCode(server.exchanges[0].request.body)
        yield* (yield* clientOf(server, auth())).call(me)
        expect((yield* Effect.flip(clientOf(server, auth()))).reason).toBe("Rejected")
        server.expectRecorded(0)
        expect(server.sent[1].headers.authorization).toBe("Bearer rmm_TOKEN")
      }),
    )

    const device = (onCode) =>
      RommAuth.layerDevice({ name: "Handheld", identifier: "dev-1", scopes: ["roms.read"], onCode })

    if (version === "4.9.2") {
      it.scoped("there is no device flow", () =>
        Effect.gen(function* () {
          const server = yield* script(version, ["device flow: init"])
          expect((yield* Effect.flip(clientOf(server, device(Effect.die)))).reason).toBe("Unsupported")
        }),
      )
    } else {
      it.scoped("the device flow waits, slows down and gets its token", () =>
        Effect.gen(function* () {
          const steps = ["init", "pending", "polled too fast", "token"].map((step) => `device flow: ${step}`)
          const server = yield* script(version, [...steps, "me"])
          const [clock, urls] = [instantClock(), []]
          const auth = device(({ url }) => Effect.sync(() => urls.push(url)))
          yield* (yield* Effect.withClock(clientOf(server, auth), clock)).call(me)
          expect(urls).toEqual([`${server.url}/pair/device?user_code=SNP939HZ`])
          expect(clock.waits).toEqual([5, 5, 10])
          server.expectRecorded(0, { client: "romm-effect", client_version: expect.any(String) })
          server.expectRecorded(3)
          expect(server.sent[4].headers.authorization).toBe("Bearer rmm_TOKEN")
        }),
      )
    }
  }))
