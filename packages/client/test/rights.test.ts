import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Auth from "#client/generated/Auth"
import * as RommAuth from "#client/RommAuth"
import { clientOf, instantClock } from "../../../test/support/signIn.js"
import { reply, serve } from "../../http/test/support/servers.js"

const test = (name, body) => it.scopedLive(name, () => Effect.gen(body))
const json = (value, status = 200, headers = {}) =>
  reply(JSON.stringify(value), { "content-type": "application/json", ...headers }, status)

/** RomM's CSRF check, before routes that answer `status`. */
const guarded = (status) =>
  serve((response, { method, headers }) => {
    if (method === "GET") return json({}, 200, { "set-cookie": "romm_csrftoken=t.1; Path=/" })(response)
    return headers["x-csrftoken"] === "t.1" && headers.cookie?.endsWith("romm_csrftoken=t.1")
      ? json(null, status)(response)
      : reply("CSRF token verification failed", { "content-type": "text/plain; charset=utf-8" }, 403)(response)
  })

const reset = Auth.requestPasswordReset({ body: { username: "kid" } })

test("a write without credentials gets a CSRF token once, and keeps a proxy's cookie", function* () {
  const server = yield* guarded(200)
  const romm = yield* clientOf(server, RommAuth.layerNone, { headers: { cookie: "gate=1" } })
  yield* romm.call(reset)
  yield* romm.requestJson("POST", "/api/users/register", { body: {} })
  expect(server.seen.map(({ method }) => method)).toEqual(["POST", "GET", "POST", "POST"])
  expect(server.seen[3].headers.cookie).toBe("gate=1; romm_csrftoken=t.1")
})

test("a write that its route forbids is not sent again", function* () {
  const server = yield* serve(json({ detail: "Invalid invite" }, 403))
  yield* Effect.flip((yield* clientOf(server, RommAuth.layerNone)).call(reset))
  expect(server.seen.filter(({ method }) => method === "POST")).toHaveLength(1)
})

test("a password grant takes up the rights that its user has gained, unless it was limited", function* () {
  const scopes = ["me.read"]
  const server = yield* serve((response, { url, body, headers }) => {
    if (url === "/api/token") {
      const access_token = new URLSearchParams(String(body)).get("scope").replaceAll(" ", "+")
      return json({ access_token, refresh_token: "r", expires: 1800 })(response)
    }
    if (url === "/api/users/me") return json({ id: 1, username: "kid", oauth_scopes: scopes })(response)
    if (url === "/api/crash") return reply("Internal Server Error", {}, 500)(response)
    if (url === "/api/heartbeat") return json({ SYSTEM: { VERSION: "5.2.0" } })(response)
    return (headers.authorization.includes("roms.write") ? json("done") : json({ detail: "Forbidden" }, 403))(response)
  })
  const account = { username: "kid", password: "p" }
  const all = yield* clientOf(server, RommAuth.layerPassword(account))
  const limited = yield* clientOf(server, RommAuth.layerPassword({ ...account, scopes: [] }))
  expect((yield* Effect.flip(all.requestJson("POST", "/api/edit")))._tag).toBe("Forbidden")

  scopes.push("roms.write")
  yield* Effect.flip(all.requestJson("POST", "/api/crash"))
  expect(server.seen.filter(({ url }) => url === "/api/crash")).toHaveLength(1)
  expect(yield* all.requestJson("POST", "/api/edit")).toBe("done")
  expect((yield* Effect.flip(limited.requestJson("POST", "/api/edit")))._tag).toBe("Forbidden")
})

for (const [version, hasPlaylists] of [
  ["5.0", false],
  ["5.1", true],
]) {
  test(`the device flow asks RomM ${version} for the scopes that it knows`, function* () {
    let scopes = []
    const server = yield* serve((response, { url, body }) => {
      if (url.endsWith("/token")) return json({ access_token: "t", device_id: "d", scopes })(response)
      scopes = JSON.parse(body).requested_scopes
      if (!hasPlaylists && scopes.includes("playlists.read")) return json({ detail: [] }, 422)(response)
      json({ device_code: "c", user_code: "U", verification_path_complete: "/", expires_in: 60, interval: 1 })(response)
    })
    const auth = RommAuth.layerDevice({ name: "test", onCode: () => Effect.void })
    yield* Effect.withClock(clientOf(server, auth), instantClock())
    expect([scopes.includes("roms.read"), scopes.includes("playlists.write")]).toEqual([true, hasPlaylists])
  })
}
