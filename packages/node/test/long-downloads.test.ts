import { expect, it } from "@effect/vitest"
import { Effect, Schedule, Stream } from "effect"
import * as Library from "#library/Library"
import * as NodeRomm from "#node/NodeRomm"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { scratch } from "../../../test/support/process.js"

it.scopedLive.each([
  ["its token", []],
  ["its token and an outage of the sign-in route", [Fault.status({ path: "/api/token", status: 502, times: 4 })]],
])("a download outlasts %s", ([, outage]) =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library: { "roms/gb/A.gb": new Uint8Array(200_000) } })
    const expire = Effect.zipRight(server.expireTokens, server.inject(...outage))
    yield* server.inject(Fault.drop({ after: 100_000 }), Fault.before({ run: expire }))
    const { url, username, password } = server
    const downloads = { retry: Schedule.recurs(5) }
    const outcomes = yield* Library.download(Library.select({ all: true }), { directory: yield* scratch }).pipe(
      Effect.flatMap(({ outcomes }) => Stream.runCollect(outcomes)),
      Effect.provide(NodeRomm.layer({ url, username, password, downloads, settingsFile: false })),
    )
    expect([...outcomes]).toMatchObject([{ result: { right: { size: 200_000, transferred: 200_000 } } }])
    expect((yield* server.requests).map(({ status }) => status)).toContain(500)
  }),
)
