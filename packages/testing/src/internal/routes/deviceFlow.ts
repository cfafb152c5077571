import * as Effect from "effect/Effect"
import { addClientToken, type DeviceFlow, normalCode, randomCode, randomSecret } from "../accounts.js"
import * as Field from "../http/fields.js"
import { json, type Reply, refuse } from "../http/message.js"
import { type Route, route } from "../http/route.js"
import { addDevice } from "../saves.js"
import { type ServerState, timestamp } from "../serverState.js"
import { expiryOf } from "./clientTokens.js"

const seconds = { pending: 600, interval: 5 }
const since = "5.2.0"
const optionalText = Field.optional(Field.string)

const pending = (state: ServerState, code: string): Effect.Effect<DeviceFlow, Reply> => {
  const flow = [...state.deviceFlows.values()].find(({ userCode }) => userCode === normalCode(code))
  if (flow === undefined || flow.expiresAt <= state.now()) return refuse(404, "Unknown or expired code")
  if (flow.verdict) return refuse(410, `Code already ${flow.verdict === "denied" ? "denied" : "approved"}`)
  return Effect.succeed(flow)
}

/** Signing a device in with a code that the user approves elsewhere. */
export const deviceFlowRoutes: ReadonlyArray<Route> = [
  route(
    "POST /api/auth/device/init",
    {
      since,
      body: {
        client_device_identifier: Field.string,
        name: Field.string,
        client: Field.string,
        platform: optionalText,
        client_version: optionalText,
        requested_scopes: Field.list(Field.string),
      },
    },
    ({ requested_scopes: scopes, ...device }, { state }) => {
      const [deviceCode, userCode] = [randomSecret(), randomCode()]
      state.deviceFlows.set(deviceCode, { userCode, device, scopes, expiresAt: state.now() + seconds.pending * 1000 })
      return json(
        {
          device_code: deviceCode,
          user_code: userCode,
          verification_path: "/pair/device",
          verification_path_complete: `/pair/device?user_code=${userCode}`,
          expires_in: seconds.pending,
          interval: seconds.interval,
        },
        201,
      )
    },
  ),

  route(
    "POST /api/auth/device/approve",
    {
      since,
      scopes: ["me.write"],
      body: {
        user_code: Field.string,
        approved_scopes: Field.list(Field.string),
        device_name: optionalText,
        expires_in: optionalText,
      },
    },
    function* ({ user_code, approved_scopes: scopes, device_name, expires_in }, { state }) {
      const flow = yield* pending(state, user_code)
      if (scopes.length === 0 || !scopes.every((scope) => flow.scopes.includes(scope))) {
        return yield* refuse(403, "Approved scopes exceed what's allowed for this user")
      }
      const expiresAt = yield* expiryOf(state, expires_in)
      const name = device_name ?? flow.device.name
      const known = state.devices
        .all()
        .find(({ fields }) => fields.client_device_identifier === flow.device.client_device_identifier)
      const device = addDevice(state, { ...flow.device, name }, known?.id)
      flow.verdict = addClientToken(state, { name, scopes: scopes.toSorted(), expiresAt, deviceId: device.id })
      return json({ device_id: device.id, device_name: name })
    },
  ),

  route(
    "POST /api/auth/device/deny",
    { since, scopes: ["me.write"], body: { user_code: Field.string } },
    ({ user_code }, { state }) =>
      Effect.map(pending(state, user_code), (flow) => {
        flow.verdict = "denied"
        return json(null)
      }),
  ),

  route("POST /api/auth/device/token", { since, body: { device_code: Field.string } }, ({ device_code }, { state }) => {
    const now = state.now()
    const flow = state.deviceFlows.get(device_code)
    if (flow === undefined || flow.expiresAt <= now) return refuse(400, "expired_token")
    if (flow.verdict === "denied") return refuse(400, "access_denied")
    if (flow.verdict === undefined) {
      const isTooSoon = flow.lastPolledAt !== undefined && now - flow.lastPolledAt < seconds.interval * 1000
      flow.lastPolledAt = now
      return refuse(400, isTooSoon ? "slow_down" : "authorization_pending")
    }
    state.deviceFlows.delete(device_code)
    const { secret, deviceId, scopes, expiresAt } = flow.verdict
    return json({
      access_token: secret,
      device_id: deviceId,
      scopes,
      expires_at: expiresAt === null ? null : timestamp(expiresAt),
    })
  }),
]
