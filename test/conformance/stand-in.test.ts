import { readdirSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Effect, TestClock } from "effect"
import { writeFiles } from "#testing/internal/library/folder"
import * as StandIn from "#testing/StandIn"
import { call, scanEvents, signIn } from "../../packages/testing/test/support.js"
import { exchangesOf, libraryFiles, recordedJson, versions } from "../support/recordings.js"
import { Conversation } from "./stand-in/conversation.js"
import { violations } from "./stand-in/document.js"
import { normalizeResponse, normalizeScanEvents } from "./stand-in/normalize.js"

/** Served routes that no recording shows at work. They follow RomM's source. */
const fromSourceOnly = {
  both: [
    "DELETE /api/client-tokens/{token_id}",
    "DELETE /api/collections/smart/{id}",
    "DELETE /api/collections/{id}/roms",
    "DELETE /api/devices/{device_id}",
    "GET /api/collections/identifiers",
    "GET /api/collections/smart/identifiers",
    "GET /api/collections/smart/{id}",
    "GET /api/collections/virtual/{id}",
    "GET /api/firmware/identifiers",
    "GET /api/firmware/{id}",
    "GET /api/saves/{id}",
    "GET /api/states/identifiers",
    "GET /api/states/{id}",
    "HEAD /api/firmware/{id}/content/{file_name}",
    "POST /api/logout",
    "POST /api/play-sessions",
    "POST /api/roms/delete",
    "POST /api/saves/delete",
    "POST /api/states/delete",
    "PUT /api/collections/{id}",
    "PUT /api/devices/{device_id}",
    "PUT /api/saves/{id}",
  ],
  "5.2.0": ["DELETE /api/roms/{rom_id}/files/{file_id}", "GET /api/states/{id}/content", "POST /api/auth/device/deny"],
  "4.9.2": ["GET /api/raw/assets/{path}"],
}

/** A stand-in that has just scanned that library for the first time, as the recorded server had. */
const freshlyScanned = (version) =>
  Effect.gen(function* () {
    const standIn = yield* StandIn.make({ version, library: {} })
    yield* writeFiles(standIn.library, libraryFiles())
    return { standIn, events: yield* Effect.promise(async () => scanEvents(standIn.url, await signIn(standIn))) }
  })

const operationsOf = ({ paths }) =>
  new Map(
    Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => [`${method.toUpperCase()} ${path}`, operation]),
    ),
  )

/** The operation that took a request: the first in the document that fits, as in FastAPI. */
const operationFor = (operations, { method, path }) => {
  const target = `${method} ${decodeURIComponent(path.split("?")[0])}`
  return [...operations.keys()].find((name) => new RegExp(`^${name.replace(/\{\w+\}/g, "[^/]+")}/?$`).test(target))
}

const servedBy = ({ url }) =>
  Effect.promise(async () => operationsOf(await (await fetch(`${url}/openapi.json`)).json()))

const latestTimeIn = (response) =>
  Math.max(0, ...(JSON.stringify(response).match(/\d{4}-\d\d-\d\dT[\d:.]+\+00:00/g) ?? []).map(Date.parse))

describe("the stand-in", () => {
  for (const version of versions) {
    const real = operationsOf(recordedJson(version, "openapi.json"))
    const exchanges = exchangesOf(version)

    it.scoped(`answers the recorded conversation as ${version} did`, () =>
      Effect.gen(function* () {
        const { standIn } = yield* freshlyScanned(version)
        const served = yield* servedBy(standIn)
        const conversation = new Conversation(standIn.url)
        // The recorded server began without a token.
        const headers = { authorization: `Bearer ${standIn.token}` }
        yield* Effect.promise(() => fetch(`${standIn.url}/api/client-tokens/1`, { method: "DELETE", headers }))

        for (const recorded of exchanges) {
          // A request that fits no operation tests RomM's 404s and its web app, which the stand-in must match too.
          const operation = operationFor(real, recorded.request)
          if (operation !== undefined && !served.has(operation)) continue
          // Negotiation compares the recorded device's times with the server's.
          yield* TestClock.setTime(Math.max(latestTimeIn(recorded.response), yield* TestClock.currentTimeMillis))
          const actual = yield* Effect.promise(() => conversation.play(recorded))
          const expected = conversation.translate(recorded.response)
          expect
            .soft(normalizeResponse(recorded.name, actual), recorded.name)
            .toEqual(normalizeResponse(recorded.name, expected))
        }

        const uploaded = readdirSync(join(standIn.library, "roms/gb"))
        const garbled = Buffer.from("Été 星.gb").toString("latin1")
        expect(uploaded).toEqual(expect.arrayContaining(["New Game.gb", garbled, "%C3%89t%C3%A9%20%E6%98%9F.gb"]))
      }),
    )

    it.scoped(`serves no route of ${version} that is neither recorded nor listed as known from source`, () =>
      Effect.gen(function* () {
        const served = yield* Effect.flatMap(StandIn.make({ version, library: {} }), servedBy)
        const recorded = new Set(exchanges.map(({ request }) => operationFor(real, request)))
        const unrecorded = [...served.keys()].filter((name) => !recorded.has(name))
        expect(unrecorded.sort()).toEqual([...fromSourceOnly.both, ...fromSourceOnly[version]].sort())
      }),
    )

    it.scoped(`reports a first scan as ${version} did`, () =>
      Effect.gen(function* () {
        const { events: actual } = yield* freshlyScanned(version)
        const expected = recordedJson(version, "scan-events.json")
        for (const event of ["scan:update_stats", "scan:scanning_platform", "scan:scanning_rom", "scan:done"]) {
          const [ours, theirs] = [actual, expected].map((events) =>
            events.filter((each) => each.event === event).map(({ data }) => data),
          )
          expect.soft(normalizeScanEvents(event, ours), event).toEqual(normalizeScanEvents(event, theirs))
        }
        expect(actual.at(-1).event).toBe(expected.at(-1).event)
      }),
    )
  }

  for (const version of [...versions, "5.4.1"]) {
    const real = operationsOf(recordedJson(version, "openapi.json"))

    it.scoped(`has only routes, scopes and required parameters that ${version} declares`, () =>
      Effect.gen(function* () {
        const demands = (operation) =>
          operation && {
            scopes: operation.security?.find((scheme) => scheme.OAuth2PasswordBearer)?.OAuth2PasswordBearer ?? [],
            required: (operation.parameters ?? [])
              .filter(({ required }) => required)
              .map((each) => `${each.in} ${each.name}`)
              .sort(),
          }
        for (const [name, operation] of yield* Effect.flatMap(StandIn.make({ version, library: {} }), servedBy)) {
          expect.soft(demands(operation), name).toEqual(demands(real.get(name)))
        }
      }),
    )
  }

  it.scoped("answers as the document of 5.4.1 says", () =>
    Effect.gen(function* () {
      const document = recordedJson("5.4.1", "openapi.json")
      const real = operationsOf(document)
      const standIn = yield* StandIn.make({
        version: "5.4.1",
        library: libraryFiles(),
        physical: { switch: ["Boxed"] },
      })
      const served = yield* servedBy(standIn)
      const checked = new Set()
      const check = (request, status, body) => {
        const operation = operationFor(real, request)
        // The document declares some 201s as 200.
        const answers = real.get(operation)?.responses ?? {}
        const schema = (answers[status] ?? answers[200])?.content?.["application/json"]?.schema
        if (status >= 300 || body === undefined || schema === undefined) return
        checked.add(operation)
        expect.soft(violations(document, schema, body).slice(0, 5), operation).toEqual([])
      }

      const conversation = new Conversation(standIn.url)
      for (const recorded of exchangesOf("5.2.0")) {
        if (!served.has(operationFor(real, recorded.request))) continue
        yield* TestClock.setTime(Math.max(latestTimeIn(recorded.response), yield* TestClock.currentTimeMillis))
        const actual = yield* Effect.promise(() => conversation.play(recorded))
        check(recorded.request, actual.status, actual.json)
      }
      for (const [path, body] of [["/api/tasks/scan", {}], ["/api/tasks/status"], ["/api/roms?physical=true"]]) {
        const response = yield* call(standIn, path, { body })
        expect(response.ok, path).toBe(true)
        check({ method: body ? "POST" : "GET", path }, response.status, yield* Effect.promise(() => response.json()))
      }
      expect(checked.size).toBeGreaterThan(45)
    }),
  )
})
