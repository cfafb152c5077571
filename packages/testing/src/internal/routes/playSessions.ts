import * as Field from "../http/fields.js"
import { json, refuse } from "../http/message.js"
import { type Route, route } from "../http/route.js"
import { created, type ServerState, timestamp, timesView } from "../serverState.js"

const text = Field.optional(Field.string)
const romId = Field.optional(Field.integer())
const entry = {
  rom_id: romId,
  save_slot: text,
  start_time: Field.moment,
  end_time: Field.moment,
  duration_ms: Field.integer(0),
}

const wholeSecond = (time: number): number => time - (time % 1000)

const record = (state: ServerState, device_id: string | null, given: Field.Values<typeof entry>) => {
  const end = wholeSecond(given.end_time)
  if (end > state.now() + 5 * 60_000) return { status: "error", id: null, detail: "end_time is too far in the future" }
  const rom_id = state.roms.get(given.rom_id ?? 0)?.id ?? null
  const start_time = timestamp(wholeSecond(given.start_time))
  const isKnown = state.playSessions
    .all()
    .some((each) => each.device_id === device_id && each.rom_id === rom_id && each.start_time === start_time)
  if (isKnown) return { status: "duplicate", id: null, detail: null }
  const session = {
    user_id: 1,
    device_id,
    rom_id,
    sync_session_id: null,
    save_slot: given.save_slot,
    start_time,
    end_time: timestamp(end),
    duration_ms: given.duration_ms,
    ...timesView(created(state)),
  }
  return { status: "created", id: state.playSessions.insert(session).id, detail: null }
}

export const playSessionRoutes: ReadonlyArray<Route> = [
  route(
    "POST /api/play-sessions",
    { scopes: ["roms.user.write"], body: { device_id: text, sessions: Field.list(Field.struct(entry)) } },
    ({ device_id, sessions }, { state, identity }) => {
      if (sessions.some(({ start_time, end_time }) => wholeSecond(end_time) <= wholeSecond(start_time))) {
        return refuse(422, [
          { type: "value_error", loc: ["body", "sessions"], msg: "Value error, end_time must be after start_time" },
        ])
      }
      if (sessions.length === 0) return refuse(400, "Payload must contain at least one session")
      if (sessions.length > 100) return refuse(400, "Batch size exceeds maximum of 100")
      const deviceId = state.devices.get(device_id ?? identity?.deviceId ?? "")?.id ?? null
      const results = sessions.map((session, index) => ({ index, ...record(state, deviceId, session) }))
      const created_count = results.filter(({ status }) => status === "created").length
      return json({ results, created_count, skipped_count: results.length - created_count }, 201)
    },
  ),

  route(
    "GET /api/play-sessions",
    { scopes: ["roms.user.read"], query: { rom_id: romId, device_id: text } },
    ({ rom_id, device_id }, { state }) =>
      json(
        state.playSessions
          .where((each) => (rom_id ?? each.rom_id) === each.rom_id && (device_id ?? each.device_id) === each.device_id)
          .sort((a, b) => Date.parse(b.start_time) - Date.parse(a.start_time)),
      ),
  ),
]
