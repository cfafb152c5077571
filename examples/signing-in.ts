// The client wired by hand, with the way of signing in as one replaceable layer. It starts its own stand-in server.
import { Console, Effect, Layer, Redacted } from "effect"
import { RommAuth, RommClient, RommConfig, Users } from "romm-effect"
import { NodeTransport } from "romm-effect/node"
import { StandIn } from "romm-effect/testing"

const program = Effect.gen(function* () {
  const server = yield* StandIn.make()
  const client = RommClient.layer.pipe(
    Layer.provide(RommAuth.layerPassword({ username: server.username, password: Redacted.make(server.password) })),
    Layer.provide([RommConfig.layer({ url: server.url }), NodeTransport.layer()]),
  )

  yield* Effect.gen(function* () {
    const romm = yield* RommClient.RommClient
    const user = yield* romm.call(Users.me())
    yield* Console.log(`Signed in as ${user?.username}`)

    yield* server.expireTokens
    yield* Effect.replicateEffect(romm.call(Users.me()), 10, { concurrency: "unbounded" })
    yield* Console.log("Ten requests met an expired token, shared one refresh and succeeded")
  }).pipe(Effect.provide(client))
})

program.pipe(Effect.scoped, Effect.runPromise)
