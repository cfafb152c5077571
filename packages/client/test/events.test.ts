import { expect, it } from "@effect/vitest"
import { DateTime, Effect, Fiber, Logger, Mailbox, Schedule, Stream } from "effect"
import * as Events from "#client/Events"
import * as StandIn from "#testing/StandIn"
import { passSleep } from "../../../test/support/clock.ts"
import { connect } from "../../library/test/support.ts"

const withPassword = ({ username, password }) => ({ token: undefined, username, password })

/** A stand-in, and the events that a client gets from it, one at a time. */
const listening = ({ signIn = () => ({}), role, ...options } = {}) =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library: {}, role })
    const use = yield* connect(server, signIn(server))
    const events = yield* Mailbox.make()
    const fiber = yield* use(Stream.runForEach(Events.stream(options), events.offer.bind(events))).pipe(
      Mailbox.into(events),
      Effect.forkScoped,
    )
    return { server, fiber, next: events.take }
  })

const sync = { device_id: "deck", session_id: 3 }
const log = { ts: 1, level: "INFO", module: "scan", message: "Done" }
const changed = ["permissions:changed", { user_id: 1 }]

// The payloads are those of RomM's source.
it.scoped("types each event, and skips those that are unknown or unreadable", () =>
  Effect.gen(function* () {
    const warnings = []
    const logger = Logger.replace(
      Logger.defaultLogger,
      Logger.make(({ message }) => warnings.push(...message)),
    )
    const { server, next } = yield* Effect.provide(listening(), logger)
    expect(yield* next).toEqual({ _tag: "Connected" })

    yield* server.emit("scan:done", {})
    yield* server.emit("activity:clear", { user_id: "one" })
    for (const [name, _tag, payload] of [
      ["activity:clear", "ActivityCleared", { user_id: 1, device_id: "deck", rom_id: 2 }],
      ["permissions:changed", "PermissionsChanged", { user_id: 1 }],
      ["sync:started", "SyncStarted", { ...sync, sync_mode: "push_pull" }],
      [
        "sync:progress",
        "SyncProgress",
        { ...sync, operations_completed: 1, operations_planned: 2, current_file: null },
      ],
      ["sync:conflict", "SyncConflict", { ...sync, file_name: "A.srm", rom_id: 2, reason: "Both changed" }],
      ["sync:completed", "SyncCompleted", { ...sync, operations_completed: 1, operations_failed: 1 }],
      ["sync:error", "SyncFailed", { ...sync, error: "No route" }],
    ]) {
      yield* server.emit(name, { ...payload, added_later: true })
      expect(yield* next).toEqual({ _tag, ...payload })
    }
    const activity = {
      user_id: 1,
      username: "player",
      avatar_path: "",
      rom_id: 2,
      rom_name: "Moth",
      rom_cover_path: "",
      screenshot_path: "",
      platform_slug: "gb",
      platform_name: "Game Boy",
      device_id: "deck",
      device_type: "web",
    }
    yield* server.emit("activity:update", { ...activity, started_at: "2026-01-02T03:04:05.678000+00:00" })
    expect(yield* next).toEqual({
      _tag: "ActivityUpdated",
      activity: { ...activity, started_at: DateTime.unsafeMake("2026-01-02T03:04:05.678Z") },
    })
    expect(warnings).toEqual(["Skipped an unreadable activity:clear event."])
  }),
)

it.scoped("connects again after each restart, with its waits afresh, until they are spent", () =>
  Effect.gen(function* () {
    const retry = Schedule.addDelay(Schedule.recurs(2), () => "7 seconds")
    const { server, next } = yield* listening({ retry })
    const reason = Effect.map(next, ({ _tag, error }) => `${_tag} ${error?.reason}`)
    const failOnce = Effect.gen(function* () {
      yield* passSleep("7 seconds")
      expect(yield* reason).toBe("Disconnected Connect")
    })
    const down = Effect.gen(function* () {
      expect(yield* reason).toBe("Disconnected Dropped")
      yield* failOnce
    })

    expect((yield* next)._tag).toBe("Connected")
    yield* server.restart({ down })
    yield* passSleep("7 seconds")
    expect((yield* next)._tag).toBe("Connected")
    yield* server.emit(...changed)
    expect((yield* next)._tag).toBe("PermissionsChanged")

    yield* server.restart({ down: Effect.zipRight(down, failOnce) })
    expect((yield* Effect.flip(next))._tag).toBe("NetworkError")
  }),
)

it.scoped("gives the log to an administrator who asks, in a new session each time, and signs out", () =>
  Effect.gen(function* () {
    const retry = Schedule.spaced("7 seconds")
    const { server, next, fiber } = yield* listening({ signIn: withPassword, logs: true, retry })
    expect((yield* next)._tag).toBe("Connected")
    yield* server.expireTokens
    yield* server.restart()
    expect((yield* next)._tag).toBe("Disconnected")
    yield* passSleep("7 seconds")
    expect((yield* next)._tag).toBe("Connected")
    yield* server.emit("logs:entry", log)
    expect(yield* next).toEqual({ _tag: "Log", entry: log })

    yield* Fiber.interrupt(fiber)
    expect((yield* server.requests).at(-1)).toMatchObject({ url: "/api/logout", status: 200 })
  }),
)

it.scoped("leaves the log out unless asked", () =>
  Effect.gen(function* () {
    const { server, next } = yield* listening({ signIn: withPassword })
    yield* next
    yield* server.emit("logs:entry", log)
    yield* server.emit(...changed)
    expect((yield* next)._tag).toBe("PermissionsChanged")
  }),
)

it.scoped.each([
  ["Unsupported", { logs: true }],
  ["Forbidden", { logs: true, signIn: withPassword, role: "user" }],
  ["Rejected", { signIn: (server) => withPassword({ ...server, password: "wrong" }) }],
])("fails at once where signing in is %s", ([reason, options]) =>
  Effect.gen(function* () {
    const { next } = yield* listening(options)
    expect(yield* Effect.flip(next)).toMatchObject({ _tag: "SignInError", reason })
  }),
)
