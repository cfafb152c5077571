import { account, addGrant, allScopes, isBasic, liveGrant } from "../accounts.js"
import * as Field from "../http/fields.js"
import { cookie, json, type Reply, refuse, withHeaders } from "../http/message.js"
import { type Route, route } from "../http/route.js"
import { addDevice } from "../saves.js"
import type { ServerState } from "../serverState.js"

const seconds = { access: 30 * 60, refresh: 7 * 24 * 3600, session: 14 * 24 * 3600 }

const tokens = (state: ServerState, scopes: ReadonlyArray<string>): Reply =>
  json({
    access_token: addGrant(state, "access", scopes, seconds.access),
    token_type: "bearer",
    expires: seconds.access,
    refresh_token: addGrant(state, "refresh", scopes, seconds.refresh),
    refresh_expires: seconds.refresh,
  })

const withSession = (value: string, age: number): Reply =>
  withHeaders(json(null), { "set-cookie": `romm_session=${value}; path=/; Max-Age=${age}; httponly; samesite=strict` })

const text = Field.or(Field.string, "")

/** Password logins, which issue OAuth tokens or a session. */
export const signInRoutes: ReadonlyArray<Route> = [
  route(
    "POST /api/token",
    {
      body: {
        grant_type: Field.or(Field.string, "password"),
        scope: text,
        username: text,
        password: text,
        refresh_token: text,
      },
    },
    ({ grant_type, scope, username, password, refresh_token }, { state }) => {
      if (grant_type === "refresh_token") {
        if (!refresh_token) return refuse(400, "Missing refresh token")
        const grant = liveGrant(state, refresh_token)
        if (grant?.kind !== "refresh")
          return refuse(401, "Could not validate credentials", { "www-authenticate": "Bearer" })
        state.grants.delete(refresh_token)
        return tokens(state, grant.scopes)
      }
      if (grant_type !== "password") return refuse(400, "Invalid or unsupported grant type")
      if (!username || !password) return refuse(400, "Missing username or password")
      if (username !== account.username || password !== account.password)
        return refuse(401, "Invalid username or password")
      const scopes = scope.split(" ").filter(Boolean)
      return scopes.every((scope) => allScopes(state).includes(scope))
        ? tokens(state, scopes)
        : refuse(403, "Insufficient scope")
    },
  ),

  route("POST /api/login", {}, (_, { state, request: { headers } }) => {
    if (!/^basic /i.test(headers.authorization ?? ""))
      return refuse(401, "Not authenticated", { "www-authenticate": "Basic" })
    if (!isBasic(headers.authorization)) return refuse(401, "Incorrect username or password")
    if (!state.devices.all().some(({ fields }) => fields.client === "web")) {
      addDevice(state, { name: "Web Browser", platform: "Web", client: "web", ip_address: "127.0.0.1" })
    }
    return withSession(addGrant(state, "session", allScopes(state), seconds.session), seconds.session)
  }),

  route("POST /api/logout", {}, (_, { state, request }) => {
    state.grants.delete(cookie(request.headers.cookie, "romm_session") ?? "")
    return withSession("null", 0)
  }),
]
