// Tests a small application against the stand-in: first on a good day, then with a server that misbehaves.
import assert from "node:assert/strict"
import { Console, Effect, Layer, Stream } from "effect"
import { RommClient } from "romm-effect"
import { NodeRomm } from "romm-effect/node"
import { Fault, StandIn } from "romm-effect/testing"

/** The application: how much room would a search's results take? */
const roomFor = (search: string) =>
  Effect.flatMap(RommClient.RommClient, (romm) =>
    Stream.runFold(romm.roms({ search_term: search }), 0, (bytes, rom) => bytes + rom.fs_size_bytes),
  )

const Server = StandIn.layer({
  library: {
    "roms/gb/Moth (USA).gb": new Uint8Array(1000),
    "roms/gb/Moth (Europe).gb": new Uint8Array(2000),
    "roms/snes/Knight.sfc": new Uint8Array(4000),
  },
})

/** The real client, pointed at the stand-in. */
const TestRomm = Layer.unwrapEffect(
  Effect.map(StandIn.StandIn, ({ url, token }) => NodeRomm.layer({ url, token, settingsFile: false })),
).pipe(Layer.provideMerge(Server))

const test = Effect.gen(function* () {
  const standIn = yield* StandIn.StandIn

  assert.equal(yield* roomFor("moth"), 3000)
  yield* Console.log("ok: adds up the matching ROMs")

  yield* standIn.inject(Fault.status({ path: "/api/roms", status: 503, retryAfter: 0 }))
  assert.equal(yield* roomFor("knight"), 4000)
  assert.ok((yield* standIn.requests).some(({ status }) => status === 503))
  yield* Console.log("ok: rides out a 503")

  yield* standIn.inject(Fault.loginPage({ path: "/api", times: Infinity }))
  const error = yield* Effect.flip(roomFor("moth"))
  assert.equal(error._tag, "WebPageError")
  yield* Console.log(`ok: does not take a proxy's sign-in page for an empty library (${error._tag})`)
})

await test.pipe(Effect.provide(TestRomm), Effect.runPromise)
