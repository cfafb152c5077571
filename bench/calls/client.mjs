// Makes `count` typed calls with one contender, `concurrency` at a time, and prints the milliseconds that they took.
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"

const [contender, baseUrl, count, concurrency] = process.argv.slice(2)

const Thing = Schema.Struct({
  id: Schema.Int,
  name: Schema.String,
  tags: Schema.Array(Schema.String),
  size: Schema.Number,
  owner: Schema.NullOr(Schema.String),
})

/** One list of ids a worker, so that every contender runs the same plain loops. */
const shares = Array.from({ length: Number(concurrency) }, (_, worker) =>
  Array.from({ length: count / concurrency }, (_, index) => index * concurrency + worker),
)

const check = (id) => (thing) => {
  if (thing.id !== id) throw new Error(`asked for ${id} and got ${thing.id}`)
}

// The first call is not timed, because some contenders load code in it.
const timeEffects = (layer, makeCall) =>
  Effect.gen(function* () {
    const call = yield* makeCall
    yield* call(0)
    const start = performance.now()
    const work = (ids) => Effect.forEach(ids, (id) => Effect.map(call(id), check(id)), { discard: true })
    yield* Effect.forEach(shares, work, { concurrency: "unbounded" })
    return performance.now() - start
  }).pipe(Effect.provide(layer), Effect.runPromise)

const timePromises = async (get) => {
  const decode = Schema.decodeUnknownSync(Thing)
  await get(0)
  const start = performance.now()
  const work = async (ids) => {
    for (const id of ids) check(id)(decode(await get(id)))
  }
  await Promise.all(shares.map(work))
  return performance.now() - start
}

const bare = async (layer) => {
  const { HttpClient } = await import("@effect/platform/HttpClient")
  const decode = (await import("@effect/platform/HttpClientResponse")).schemaBodyJson(Thing)
  return timeEffects(
    layer,
    Effect.map(HttpClient, (client) => (id) => Effect.flatMap(client.get(`${baseUrl}/things/${id}`), decode)),
  )
}

const transport = async () => (await import("romm-effect/node")).NodeTransport.layer({ proxy: false })

const contenders = {
  ours: async () => {
    const { Endpoint, EndpointClient } = await import("romm-effect/http")
    const params = { id: Schema.Int }
    const get = Endpoint.make({
      name: "get",
      method: "GET",
      path: "/things/{id}",
      params,
      result: Endpoint.json(Thing),
    })
    return timeEffects(
      await transport(),
      Effect.map(EndpointClient.make({ baseUrl }), (client) => (id) => client.call(get({ id }))),
    )
  },
  bareUndici: async () => bare((await import("@effect/platform-node/NodeHttpClient")).layerUndici),
  bareOurs: async () => bare(await transport()),
  ky: async () => {
    const { default: ky } = await import("ky")
    return timePromises((id) => ky.get(`${baseUrl}/things/${id}`).json())
  },
  got: async () => {
    const { default: got } = await import("got")
    return timePromises((id) => got(`${baseUrl}/things/${id}`).json())
  },
}

console.log(await contenders[contender]())
