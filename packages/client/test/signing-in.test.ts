import { writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { ConfigProvider, Deferred, Effect, Fiber, Redacted, TestClock } from "effect"
import * as Collections from "#client/generated/Collections"
import * as Platforms from "#client/generated/Platforms"
import * as Users from "#client/generated/Users"
import * as RommAuth from "#client/RommAuth"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { scratch } from "../../../test/support/process.js"
import {
  approve,
  asAdmin,
  clientOf,
  instantClock,
  newToken,
  pairingCode,
  servicesOf,
} from "../../../test/support/signIn.js"

const library = { "roms/gb/A.gb": "a" }
const list = Platforms.list()
const create = (name) => Collections.create({ body: { name } })
const many = (effect) => Effect.all(Array(25).fill(effect), { concurrency: "unbounded" })
const to = (server, path) => Effect.map(server.requests, (all) => all.filter(({ url }) => url.startsWith(path)))
const statuses = (server, path) => Effect.map(to(server, path), (all) => all.map(({ status }) => status))
const grants = (server) => statuses(server, "/api/token")

describe.each(["5.2.0", "4.9.2"])("RomM %s", (version) => {
  const serve = StandIn.make({ version, library })

  /** A client whose one grant is behind it. */
  const signedIn = Effect.gen(function* () {
    const server = yield* serve
    const scopes = ["platforms.read", "collections.write"]
    const romm = yield* clientOf(server, RommAuth.layerPassword({ ...server, scopes }))
    yield* romm.call(list)
    return { server, romm }
  })

  describe("the password grant", () => {
    it.scoped.each(["admin", "user"])("signs in on first use, once, with all the scopes of the role %s", (role) =>
      Effect.gen(function* () {
        const server = yield* StandIn.make({ version, library, role })
        const romm = yield* clientOf(server, RommAuth.layerPassword(server))
        expect(yield* server.requests).toEqual([])
        yield* many(romm.call(list))
        expect(yield* grants(server)).toEqual([200, 200])
        const sent = new Set((yield* to(server, "/api/platforms")).map(({ headers }) => headers.authorization))
        const claims = [...sent].map((bearer) => JSON.parse(Buffer.from(bearer.split(".")[1], "base64url").toString()))
        expect(claims).toMatchObject([{ scopes: (yield* romm.call(Users.me())).oauth_scopes.join(" ") }])
        expect((yield* server.requests).filter(({ headers }) => headers.cookie)).toEqual([])
      }),
    )

    it.scoped("refreshes once for all the fibers that meet an expired token", () =>
      Effect.gen(function* () {
        const { server, romm } = yield* signedIn
        yield* server.expireTokens
        yield* many(romm.call(list))
        expect(yield* grants(server)).toEqual([200, 200])
      }),
    )

    it.scoped("refreshes ahead of expiry, again and again, without meeting a refusal", () =>
      Effect.gen(function* () {
        const { server, romm } = yield* signedIn
        for (const minutes of [28, 1, 29, 29]) {
          yield* TestClock.adjust(`${minutes} minutes`)
          yield* many(romm.call(list))
        }
        expect(yield* grants(server)).toEqual([200, 200, 200, 200])
        expect(new Set(yield* statuses(server, "/"))).toEqual(new Set([200]))
      }),
    )

    it.scoped("sends a write again if its token had expired, but not if its route failed", () =>
      Effect.gen(function* () {
        const { server, romm } = yield* signedIn
        yield* server.expireTokens
        yield* romm.call(create("Twice"))
        expect((yield* Effect.flip(romm.call(create("Twice"))))._tag).toBe("ServerError")
        expect(yield* statuses(server, "/api/collections")).toEqual([500, expect.toBeOneOf([200, 201]), 500])
        expect(yield* grants(server)).toHaveLength(2)
      }),
    )

    it.scoped("takes a missing scope as no reason to refresh", () =>
      Effect.gen(function* () {
        const { server, romm } = yield* signedIn
        const error = yield* Effect.flip(romm.call(Collections.list()))
        expect(error).toMatchObject({ _tag: "Forbidden", scopes: ["collections.read"] })
        expect(yield* grants(server)).toEqual([200])
      }),
    )

    it.scoped("renews only once for a request that stays refused", () =>
      Effect.gen(function* () {
        const { server, romm } = yield* signedIn
        yield* server.inject(Fault.status({ path: "/api/platforms", status: 401, times: Number.POSITIVE_INFINITY }))
        expect((yield* Effect.flip(romm.call(list)))._tag).toBe("Unauthenticated")
        expect(yield* statuses(server, "/api/platforms")).toEqual([200, 401, 401])
      }),
    )

    it.scoped("keeps the answer to a refresh whose caller was interrupted", () =>
      Effect.gen(function* () {
        const { server, romm } = yield* signedIn
        const answer = yield* Deferred.make()
        yield* server.inject(Fault.stall({ path: "/api/token", after: 1, until: Deferred.await(answer) }))
        yield* server.expireTokens
        const caller = yield* Effect.fork(romm.call(list))
        yield* server.awaitRequests((all) => all.at(-1).url === "/api/token" && all.at(-1).status === 200)
        yield* Fiber.interrupt(caller)
        yield* Deferred.succeed(answer, undefined)
        yield* romm.call(list)
        expect(yield* grants(server)).toEqual([200, 200])
      }),
    )

    it.scoped("falls back on the password when the answer to a refresh is lost", () =>
      Effect.gen(function* () {
        const { server, romm } = yield* signedIn
        yield* server.inject(Fault.hangUp({ path: "/api/token", handled: true }))
        yield* server.expireTokens
        yield* many(romm.call(list))
        expect(yield* grants(server)).toHaveLength(3)
      }),
    )

    it.scoped("tries a wrong password once a minute, however many requests wait on it", () =>
      Effect.gen(function* () {
        const server = yield* serve
        const romm = yield* clientOf(server, RommAuth.layerPassword({ ...server, password: "wrong" }))
        const errors = [...(yield* many(Effect.flip(romm.call(list)))), yield* Effect.flip(romm.call(list))]
        for (const error of errors) expect(error).toMatchObject({ _tag: "SignInError", reason: "Rejected" })
        expect(yield* grants(server)).toEqual([401])
        yield* TestClock.adjust("1 minute")
        yield* Effect.flip(romm.call(list))
        expect(yield* grants(server)).toEqual([401, 401])
      }),
    )

    it.scoped("says when a scope is not the user's", () =>
      Effect.gen(function* () {
        const server = yield* serve
        const romm = yield* clientOf(server, RommAuth.layerPassword({ ...server, scopes: ["moon.write"] }))
        expect(yield* Effect.flip(romm.call(list))).toMatchObject({ _tag: "SignInError", reason: "Forbidden" })
      }),
    )

    it.scoped("outlasts a busy server, and does not hold its failure against the password", () =>
      Effect.gen(function* () {
        const server = yield* serve
        const romm = yield* clientOf(server, RommAuth.layerPassword({ ...server, scopes: ["platforms.read"] }))
        yield* server.inject(Fault.status({ path: "/api/token", status: 503, times: 4 }))
        expect(yield* Effect.flip(romm.call(list))).toMatchObject({ _tag: "ServerError", status: 503 })
        yield* romm.call(list)
        expect(yield* grants(server)).toEqual([503, 503, 503, 503, 200])
      }).pipe(Effect.withClock(instantClock())),
    )

    it.scoped("does not follow a redirect to another origin with the password", () =>
      Effect.gen(function* () {
        const [server, elsewhere] = [yield* serve, yield* serve]
        yield* server.inject(Fault.redirect({ path: "/api/token", status: 307, to: `${elsewhere.url}/api/token` }))
        const romm = yield* clientOf(server, RommAuth.layerPassword(server))
        expect((yield* Effect.flip(romm.call(list)))._tag).toBe("RedirectError")
        expect(yield* elsewhere.requests).toEqual([])
      }),
    )
  })

  describe("a session", () => {
    it.scoped("writes with a CSRF token, signs in again once when it ends, and signs out", () =>
      Effect.gen(function* () {
        const server = yield* serve
        yield* Effect.gen(function* () {
          const romm = yield* clientOf(server, RommAuth.layerSession(server), { headers: { cookie: "gate=open" } })
          yield* romm.call(create("First"))
          yield* server.expireTokens
          yield* many(romm.call(list))
          yield* romm.call(create("Second"))
        }).pipe(Effect.scoped)
        expect(yield* statuses(server, "/api/login")).toEqual([200, 200])
        expect(yield* statuses(server, "/api/logout")).toEqual([200])
        for (const { headers } of yield* server.requests) expect(headers.cookie).toMatch(/^gate=open/)
      }),
    )

    it.scoped("can be had beside a token, whose requests stay out of it", () =>
      Effect.gen(function* () {
        const server = yield* serve
        const variables = { ROMM_TOKEN: server.token, ROMM_USERNAME: server.username, ROMM_PASSWORD: server.password }
        const services = yield* Effect.withConfigProvider(
          servicesOf(server, RommAuth.layerConfig),
          ConfigProvider.fromJson(variables),
        )
        const { cookie } = yield* Effect.provide(RommAuth.session, services)
        const me = yield* Effect.promise(() =>
          fetch(`${server.url}/api/users/me`, { headers: { cookie: Redacted.value(cookie) } }),
        )
        expect(me.status).toBe(200)
        const { credentials } = yield* Effect.provide(RommAuth.RommAuth, services)
        expect(Object.keys((yield* credentials).headers)).toEqual(["authorization"])
      }),
    )
  })

  it.scoped("a pairing code works once, however it is typed", () =>
    Effect.gen(function* () {
      const server = yield* serve
      const code = (yield* pairingCode(server)).toLowerCase().replace(/.{4}/, " $&-")
      const kept = []
      const onToken = (issued) => Effect.sync(() => kept.push(issued))
      yield* (yield* clientOf(server, RommAuth.layerPairingCode({ code, onToken }))).call(list)
      yield* (yield* clientOf(server, RommAuth.layerToken(kept[0].token))).call(list)
      const again = yield* Effect.flip(clientOf(server, RommAuth.layerPairingCode({ code })))
      expect(again).toMatchObject({ _tag: "SignInError", reason: "Rejected" })
    }),
  )

  it.scoped("a token file is read as Windows saves it, and again once it is rotated", () =>
    Effect.gen(function* () {
      const server = yield* serve
      const path = join(yield* scratch, "token")
      const first = yield* newToken(server, ["platforms.read"])
      writeFileSync(path, `\ufeff"${first.raw_token}" \r\n`, "utf16le")
      const romm = yield* clientOf(server, RommAuth.layerTokenFile(path))
      yield* romm.call(list)
      yield* asAdmin(server, "DELETE", `/api/client-tokens/${first.id}`)
      expect((yield* Effect.flip(romm.call(list)))._tag).toBe("Unauthenticated")
      writeFileSync(path, `${server.token}\n`)
      expect(yield* romm.call(list)).toHaveLength(1)
    }),
  )
})

describe("the device flow", () => {
  const run = (onCode, options = {}) =>
    Effect.gen(function* () {
      const clock = instantClock()
      return yield* Effect.gen(function* () {
        const server = yield* StandIn.make({ library, ...options })
        const auth = RommAuth.layerDevice({ name: "Handheld", onCode: (prompt) => onCode(server, prompt) })
        const outcome = yield* Effect.merge(Effect.flatMap(clientOf(server, auth), (romm) => romm.call(list)))
        return { outcome, waits: clock.waits }
      }).pipe(Effect.withClock(clock))
    })

  it.scoped("polls at the server's pace, through an outage, until it is approved", () =>
    Effect.gen(function* () {
      const path = "/api/auth/device/token"
      const { outcome, waits } = yield* run((server, { url, code }) => {
        expect(url).toBe(`${server.url}/pair/device?user_code=${code}`)
        return server.inject(
          Fault.status({ path, status: 400, body: '{"detail":"slow_down"}' }),
          Fault.hangUp({ path }),
          Fault.status({ path, status: 502 }),
          Fault.before({ path, run: approve(server, code) }),
        )
      })
      expect(outcome).toHaveLength(1)
      expect(waits).toEqual([5, 10, 10, 10])
    }),
  )

  it.scoped("ends when it is denied", () =>
    Effect.map(
      run((server, { code }) => asAdmin(server, "POST", "/api/auth/device/deny", { user_code: code })),
      ({ outcome }) => expect(outcome.reason).toBe("Denied"),
    ),
  )

  it.scoped("ends when nobody answers", () =>
    Effect.map(
      run(() => Effect.void),
      ({ outcome, waits }) => expect([outcome.reason, waits.length]).toEqual(["Expired", 120]),
    ),
  )

  it.scoped("says that 4.9 has none", () =>
    Effect.map(
      run(() => Effect.void, { version: "4.9.2" }),
      ({ outcome }) =>
        expect(outcome).toMatchObject({ reason: "Unsupported", message: expect.stringContaining("5.0") }),
    ),
  )
})

describe("RommAuth.layerConfig", () => {
  const build = (server, variables) =>
    Effect.withConfigProvider(
      clientOf(server, RommAuth.layerConfig, { headers: { "X-Gate": "open" } }),
      ConfigProvider.fromMap(new Map(Object.entries(variables))),
    )
  const account = { ROMM_USERNAME: "admin", ROMM_PASSWORD: "admin-pass" }

  it.scoped.each([
    [{ ...account, ROMM_TOKEN: " Bearer rmm_abc\n" }, "authorization", /^Bearer rmm_abc$/],
    [{ ROMM_KEY: "abc", ROMM_KEY_HEADER: "X-Api-Key" }, "x-api-key", /^abc$/],
    [account, "authorization", /^Bearer ey/],
    [{ ...account, ROMM_PASSWORD_METHOD: "Basic" }, "authorization", /^Basic YWRtaW46YWRtaW4tcGFzcw==$/],
    [{ ...account, ROMM_PASSWORD_METHOD: "session" }, "cookie", /^romm_session=/],
  ])("signs in by %j, with a proxy's header on every request", ([variables, name, value]) =>
    Effect.gen(function* () {
      const server = yield* StandIn.make({ library })
      yield* (yield* build(server, variables)).version
      const requests = yield* server.requests
      expect(requests.at(-1).headers[name]).toMatch(value)
      for (const { headers } of requests)
        expect(headers).toMatchObject({ "x-gate": "open", "user-agent": expect.stringMatching(/^romm-effect\//) })
    }),
  )

  it.scoped.each([
    [{ ROMM_USERNAME: "admin" }, /needs a password/],
    [{ ROMM_PASSWORD: "hunter2" }, /needs a username/],
    [{ ROMM_KEY: "hunter2" }, /ROMM_KEY_HEADER/],
    [{ ROMM_TOKEN: "hunter2\nX-Other: 1" }, /the token alone/],
    [{ ROMM_TOKEN_FILE: "no-such-file" }, /no-such-file: there is no such file/],
    [{ ROMM_TOKEN_FILE: "." }, /it is not a file/],
  ])("refuses %j", ([variables, message]) =>
    Effect.map(Effect.flip(build({ url: "romm.lan" }, variables)), (error) => {
      expect(error.message).toMatch(message)
      expect(error.message).not.toContain("hunter2")
    }),
  )
})

it.scoped("an expired access token is called that, and not a server error", () =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library })
    const { credentials } = yield* Effect.provide(
      RommAuth.RommAuth,
      yield* servicesOf(server, RommAuth.layerPassword(server)),
    )
    const romm = yield* clientOf(server, RommAuth.layerToken((yield* credentials).headers.authorization))
    yield* romm.call(list)
    yield* TestClock.adjust("31 minutes")
    expect(yield* Effect.flip(romm.call(list))).toMatchObject({ _tag: "SignInError", reason: "Expired" })
  }),
)

it.scoped.each([
  ["without a password", RommAuth.layerToken("rmm_abc"), /ROMM_PASSWORD/],
  ["for a password that RomM cannot read", RommAuth.layerBasic({ username: "ada", password: "pässword" }), /ASCII/],
])("there is no session %s", ([, auth, message]) =>
  Effect.gen(function* () {
    const services = yield* servicesOf({ url: "romm.lan" }, auth)
    expect((yield* Effect.flip(Effect.provide(RommAuth.session, services))).message).toMatch(message)
  }),
)
