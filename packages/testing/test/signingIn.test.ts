import { expect, it } from "@effect/vitest"
import { Effect, TestClock } from "effect"
import * as StandIn from "#testing/StandIn"
import { call, json, signIn, status } from "./support.js"

const library = { "roms/gb/Game.gb": "game" }
const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } })
const grant = (standIn, fields) => json(standIn, "/api/token", { headers: {}, body: new URLSearchParams(fields) })
const byPassword = (standIn, scope) => grant(standIn, { username: standIn.username, password: standIn.password, scope })

for (const [how, expire] of [
  ["after half an hour", () => TestClock.adjust("30 minutes")],
  ["on request", (standIn) => standIn.expireTokens],
]) {
  it.scoped(`an access token expires ${how} with a 500, and can be refreshed`, () =>
    Effect.gen(function* () {
      const standIn = yield* StandIn.make({ library })
      const { access_token, refresh_token } = yield* byPassword(standIn, "roms.read")
      expect(yield* status(standIn, "/api/roms", bearer(access_token))).toBe(200)
      expect(yield* status(standIn, "/api/roms", bearer(refresh_token))).toBe(401)
      yield* expire(standIn)
      expect(yield* status(standIn, "/api/roms", bearer(access_token))).toBe(500)
      const renewed = yield* grant(standIn, { grant_type: "refresh_token", refresh_token })
      expect(yield* status(standIn, "/api/roms", bearer(renewed.access_token))).toBe(200)
    }),
  )
}

it.scoped("a plain user lacks the admin's scopes", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make({ library, role: "user" })
    expect(yield* byPassword(standIn, "roms.read tasks.run")).toEqual({ detail: "Insufficient scope" })
    expect(yield* status(standIn, "/api/roms")).toBe(200)
    expect(yield* status(standIn, "/api/roms/delete", { body: { roms: [1] } })).toBe(403)
  }),
)

it.scoped("a session writes only with a CSRF token of its own, and ends at logout", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make({ library })
    const csrfFor = (headers) =>
      Effect.map(
        call(standIn, "/api/heartbeat", { headers }),
        (response) => /=([^;]+)/.exec(response.headers.get("set-cookie"))[1],
      )
    const cookie = yield* Effect.promise(() => signIn(standIn))
    const logOut = (token) =>
      status(standIn, "/api/logout", {
        method: "POST",
        headers: { cookie: `${cookie}; romm_csrftoken=${token}`, "x-csrftoken": token },
      })

    expect(yield* status(standIn, "/api/roms", { headers: { cookie, authorization: "Bearer nonsense" } })).toBe(200)
    expect(yield* logOut(yield* csrfFor({}))).toBe(403)
    expect(yield* logOut(yield* csrfFor({ cookie }))).toBe(200)
    expect(yield* status(standIn, "/api/roms", { headers: { cookie } })).toBe(401)
  }),
)

it.scoped("a pairing code lasts a minute, and replaces the token's secret", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make({ library })
    const pair = json(standIn, "/api/client-tokens/1/pair", { method: "POST" })
    const exchange = ({ code }) =>
      json(standIn, "/api/client-tokens/exchange", { headers: {}, body: { code: code.toLowerCase() } })
    const stale = yield* pair
    yield* TestClock.adjust("1 minute")
    expect(yield* exchange(stale)).toEqual({ detail: "Invalid or expired pairing code" })

    const { raw_token } = yield* exchange(yield* pair)
    expect(yield* status(standIn, "/api/roms")).toBe(401)
    expect(yield* status(standIn, "/api/client-tokens/1", { method: "DELETE", ...bearer(raw_token) })).toBe(200)
    expect(yield* status(standIn, "/api/roms", bearer(raw_token))).toBe(401)
  }),
)

it.scoped("a device flow can be denied, and expires", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make({ library })
    const body = { client_device_identifier: "id", name: "Handheld", client: "test", requested_scopes: ["roms.read"] }
    const { device_code, user_code } = yield* json(standIn, "/api/auth/device/init", { headers: {}, body })
    const poll = json(standIn, "/api/auth/device/token", { headers: {}, body: { device_code } })
    expect(
      yield* status(standIn, "/api/auth/device/approve", { body: { user_code, approved_scopes: ["roms.write"] } }),
    ).toBe(403)
    yield* status(standIn, "/api/auth/device/deny", { body: { user_code } })
    expect(yield* poll).toEqual({ detail: "access_denied" })
    yield* TestClock.adjust("10 minutes")
    expect(yield* poll).toEqual({ detail: "expired_token" })
  }),
)

it.scoped("another origin may call the API, but not read the files that nginx sends", () =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make({ library })
    const origin = "http://app.test"
    const headersOf = (path, init) =>
      Effect.map(call(standIn, path, init), (response) => Object.fromEntries(response.headers))
    const asking = { origin, "access-control-request-method": "GET", "access-control-request-headers": "authorization" }
    const headers = { origin, ...bearer(standIn.token).headers }

    expect(yield* headersOf("/api/roms", { method: "OPTIONS", headers: asking })).toMatchObject({
      "access-control-allow-origin": origin,
      "access-control-allow-headers": "authorization",
    })
    expect(yield* headersOf("/api/roms", { headers })).toMatchObject({ "access-control-allow-origin": origin })
    expect(yield* headersOf("/api/roms/1/content/x", { headers })).not.toHaveProperty("access-control-allow-origin")
  }),
)
