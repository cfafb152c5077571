import * as Effect from "effect/Effect"
import { addClientToken, allScopes, type ClientToken, normalCode, randomCode, randomSecret } from "../accounts.js"
import * as Field from "../http/fields.js"
import { found, json, type Reply, refuse } from "../http/message.js"
import { type Route, route } from "../http/route.js"
import { type ServerState, timestamp } from "../serverState.js"

const lifetimes = new Map([
  ["30d", 30],
  ["90d", 90],
  ["1y", 365],
])

/** When a token that is to last `30d`, `90d`, `1y` or `never` expires. */
export const expiryOf = (state: ServerState, lifetime: string | null): Effect.Effect<number | null, Reply> => {
  if (lifetime === null || lifetime === "never") return Effect.succeed(null)
  const days = lifetimes.get(lifetime)
  return days ? Effect.succeed(state.now() + days * 86_400_000) : refuse(422, `Invalid expires_in value: ${lifetime}`)
}

const view = (state: ServerState, token: ClientToken): object => ({
  id: token.id,
  name: token.name,
  scopes: token.scopes,
  expires_at: token.expiresAt === null ? null : timestamp(token.expiresAt),
  last_used_at: token.lastUsedAt === null ? null : timestamp(token.lastUsedAt),
  created_at: timestamp(token.createdAt),
  user_id: 1,
  device_id: state.since5(token.deviceId),
})

const pairedToken = (state: ServerState, code: string): ClientToken | undefined => {
  const pairing = state.pairings.get(normalCode(code))
  return pairing && pairing.expiresAt > state.now() ? pairing.token : undefined
}

const ownToken = { scopes: ["me.write"], path: { token_id: Field.integer() } }
const pairingSeconds = 60

/** Client tokens, and the pairing codes that hand one to a device. */
export const clientTokenRoutes: ReadonlyArray<Route> = [
  route("GET /api/client-tokens", { scopes: ["me.read"] }, (_, { state }) =>
    json(
      state.clientTokens
        .all()
        .reverse()
        .map((token) => view(state, token)),
    ),
  ),

  route(
    "POST /api/client-tokens",
    {
      scopes: ["me.write"],
      body: { name: Field.string, scopes: Field.list(Field.string), expires_in: Field.optional(Field.string) },
    },
    function* ({ name, scopes, expires_in }, { state }) {
      const unknown = scopes.filter((scope) => !allScopes(state).includes(scope))
      if (unknown.length > 0)
        return yield* refuse(403, `Requested scopes exceed your permissions: ${unknown.sort().join(", ")}`)
      if (state.clientTokens.size >= 25) return yield* refuse(400, "Maximum of 25 tokens per user reached")
      const token = addClientToken(state, { name, scopes, expiresAt: yield* expiryOf(state, expires_in) })
      return json({ ...view(state, token), raw_token: token.secret }, 201)
    },
  ),

  route("POST /api/client-tokens/exchange", { body: { code: Field.string } }, ({ code }, { state }) =>
    Effect.map(found(pairedToken(state, code), "Invalid or expired pairing code"), (token) => {
      state.pairings.delete(normalCode(code))
      // Pairing replaces the secret, so whoever held the token before is locked out.
      token.secret = `rmm_${randomSecret()}`
      return json({ ...view(state, token), raw_token: token.secret })
    }),
  ),

  route("GET /api/client-tokens/pair/{code}/status", { path: { code: Field.string } }, ({ code }, { state }) =>
    Effect.as(found(pairedToken(state, code), "Not Found"), json(null)),
  ),

  route("POST /api/client-tokens/{token_id}/pair", ownToken, ({ token_id }, { state }) =>
    Effect.map(state.clientTokens.require(token_id), (token) => {
      const code = randomCode()
      state.pairings.set(code, { token, expiresAt: state.now() + pairingSeconds * 1000 })
      return json({ code, expires_in: pairingSeconds })
    }),
  ),

  route("DELETE /api/client-tokens/{token_id}", ownToken, ({ token_id }, { state }) =>
    state.clientTokens.delete(token_id) ? json(null) : refuse(404, "Token not found"),
  ),
]
