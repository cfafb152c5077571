import { readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { inspect } from "node:util"
import { expect, it } from "@effect/vitest"
import { Cause, ConfigProvider, Console, Effect, Exit, Layer, Logger, LogLevel, Schedule, Stream, Tracer } from "effect"
import * as Platforms from "#client/generated/Platforms"
import * as RommAuth from "#client/RommAuth"
import * as RommClient from "#client/RommClient"
import * as Endpoint from "#http/Endpoint"
import * as Library from "#library/Library"
import * as NodeRomm from "#node/NodeRomm"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { scratch } from "../../../test/support/process.js"
import { approve, instantClock, pairingCode } from "../../../test/support/signIn.js"

const gate = "the-proxy's-own-secret"
const account = ({ username, password }) => ({ username, password })

/** Each way of signing in, as options of `NodeRomm.layer`. */
const ways = {
  token: ({ server }) => Effect.succeed({ token: server.token }),
  "token file": ({ server, elsewhere }) =>
    Effect.sync(() => {
      writeFileSync(join(elsewhere, "token"), server.token)
      return { tokenFile: join(elsewhere, "token") }
    }),
  "key header": ({ server }) => Effect.succeed({ keyHeader: "Authorization", key: `Bearer ${server.token}` }),
  Basic: ({ server }) => Effect.succeed({ ...account(server), passwordMethod: "basic" }),
  "password grant": ({ server }) => Effect.succeed(account(server)),
  session: ({ server }) => Effect.succeed({ ...account(server), passwordMethod: "session" }),
  "pairing code": ({ server, secrets, issue }) =>
    Effect.flatMap(pairingCode(server, ["roms.read", "platforms.read"]), (code) => {
      secrets.push(code)
      return issue((onToken) => RommAuth.layerPairingCode({ code, onToken }))
    }),
  "device flow": ({ server, issue }) => {
    const onCode = ({ code }) => approve(server, code, ["roms.read", "platforms.read"])
    return Effect.withClock(
      issue((onToken) => RommAuth.layerDevice({ name: "test", onCode, onToken })),
      instantClock(),
    )
  },
}

const everyForm = (value) => `${inspect(value, { depth: 12, showHidden: true })} ${JSON.stringify(value)} ${value}`

/** Collects all that Effect is asked to log, print or trace. */
const watched = (seen) => (program) =>
  Effect.gen(function* () {
    const [tracer, console] = [yield* Effect.tracer, yield* Effect.console]
    const span = (...args) => {
      const made = tracer.span(...args)
      seen.spans.push(made)
      return made
    }
    const into = (lines) => (line) => Effect.sync(() => lines.push(line))
    const logger = Logger.map(Logger.jsonLogger, (line) => seen.logs.push(line))
    return yield* program.pipe(
      Effect.withTracer(Tracer.make({ span, context: (run) => run() })),
      Console.withConsole({ ...console, error: into(seen.stderr), log: into(seen.stdout) }),
      Effect.provide(Logger.replace(Logger.defaultLogger, logger)),
      Logger.withMinimumLogLevel(LogLevel.All),
      Effect.withConfigProvider(ConfigProvider.fromJson({ ROMM_VERBOSE: "1", ROMM_HEADERS: `X-Gate: ${gate}` })),
    )
  })

it.scopedLive.each(Object.keys(ways))("no secret of a %s shows in logs, spans, errors or state files", (way) =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library: { "roms/gb/A.gb": new Uint8Array(200_000) } })
    const [directory, elsewhere] = [yield* scratch, yield* scratch]
    const seen = { logs: [], stderr: [], stdout: [], spans: [], values: [], errors: [] }
    const secrets = [server.password, server.token, gate]
    const base = { url: server.url, settingsFile: false, defaults: { retry: false } }
    const mustFail = (effect) => Effect.map(Effect.flip(Effect.sandbox(effect)), (cause) => seen.errors.push(cause))
    const issue = (layer) =>
      Effect.gen(function* () {
        const kept = []
        yield* Layer.build(
          Layer.provide(
            layer((issued) => Effect.sync(() => kept.push(issued))),
            NodeRomm.layer(base),
          ),
        )
        seen.values.push(kept)
        return { token: kept[0].token }
      })

    const use = Effect.gen(function* () {
      const romm = yield* RommClient.RommClient
      const list = romm.call(Platforms.list())
      const path = "/api/platforms"
      yield* list
      yield* server.expireTokens
      yield* list
      seen.values.push(yield* RommAuth.RommAuth, yield* (yield* RommAuth.RommAuth).credentials)
      const echo = JSON.stringify({ detail: [{ loc: ["body"], msg: "Invalid", type: "x", input: server.password }] })
      for (const fault of [
        Fault.status({ path, status: 403 }),
        Fault.status({ path, status: 422, body: echo }),
        Fault.status({ path, status: 200, body: "[1]" }),
        Fault.hangUp({ path, times: Number.POSITIVE_INFINITY }),
        Fault.loginPage({ path }),
      ]) {
        yield* server.inject(fault)
        yield* mustFail(list)
        yield* server.clearFaults
      }
      yield* mustFail(romm.call(Endpoint.setHeaders(Platforms.list(), { "x-bad": "\n" })))

      yield* server.inject(Fault.drop({ after: 100_000 }), Fault.status({ status: 403, times: 5 }))
      const downloads = yield* Library.download(Library.select({ all: true }), { directory })
      for (const { result } of yield* Stream.runCollect(downloads.outcomes)) yield* mustFail(result)
    })

    yield* Effect.gen(function* () {
      const options = { ...base, ...(yield* ways[way]({ server, elsewhere, secrets, issue })) }
      const downloads = { retry: Schedule.recurs(1) }
      yield* Effect.provide(use, NodeRomm.layer({ ...options, downloads, queueFile: join(directory, "queue") }))
      if (way !== "password grant") return
      // Signing in can fail too: with the password echoed, or with a token in an answer that does not decode.
      for (const [status, body] of [
        [422, { detail: [{ loc: ["body"], msg: "Invalid", type: "x", input: server.password }] }],
        [200, { access_token: server.token, expires: [server.token] }],
      ]) {
        yield* server.inject(Fault.status({ path: "/api/token", status, body: JSON.stringify(body) }))
        yield* mustFail(Effect.provide(use, NodeRomm.layer(options)))
      }
    }).pipe(watched(seen))

    const sent = (yield* server.requests).flatMap(({ headers }) => `${headers.authorization} ${headers.cookie}`)
    secrets.push(...sent.join(" ").match(/[\w.-]{20,}/g))
    const files = readdirSync(directory, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile())
    const outcome = ({ status }) => (status.exit && Exit.isFailure(status.exit) ? status.exit.cause : "")
    const text = [
      ...seen.logs,
      ...seen.stderr,
      ...seen.values.map(everyForm),
      ...seen.errors.flatMap((cause) => [
        everyForm(Cause.squash(cause)),
        Cause.pretty(cause, { renderErrorCause: true }),
      ]),
      ...seen.spans.map((span) => inspect([span.name, span.attributes, span.events, outcome(span)], { depth: 12 })),
      ...files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), "latin1")),
    ].join("\n")

    expect(secrets.filter((secret) => text.includes(secret))).toEqual([])
    // Refresh tokens and device codes travel in bodies, so they are known by their shape.
    expect(text).not.toMatch(/eyJ|[\da-f]{64}/)
    expect(seen.stdout).toEqual([])
    expect(seen.stderr).toContainEqual(expect.stringMatching(/^GET http:.*\/api\/platforms -> 200/))
    expect(seen.spans.map(({ name }) => name)).toContain("Platforms.list")
    expect(files.map(({ name }) => name)).toEqual(
      expect.arrayContaining(["queue", expect.stringMatching(/part.json$/)]),
    )
  }),
)
