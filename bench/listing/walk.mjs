// One walk in a process of its own: `node --expose-gc walk.mjs sdk|fetch URL`. Prints what it saw and used.
import { peakRss } from "../peakRss.mjs"

const [contender, url] = process.argv.slice(2)

let count = 0
let heap = 0
const see = () => {
  if (++count % 5000 !== 0) return
  globalThis.gc()
  heap = Math.max(heap, process.memoryUsage().heapUsed)
}

const contenders = {
  sdk: async () => {
    const [Effect, Stream, { RommClient }, { NodeRomm }] = await Promise.all(
      ["effect/Effect", "effect/Stream", "romm-effect", "romm-effect/node"].map((name) => import(name)),
    )
    const walk = Effect.flatMap(RommClient.RommClient, (romm) =>
      Stream.runForEach(romm.roms({ with_files: true }), () => Effect.sync(see)),
    )
    return () => Effect.runPromise(Effect.provide(walk, NodeRomm.layer({ url, token: "rmm_bench" })))
  },
  fetch: async () => async () => {
    for (let offset = 0; offset === count; offset += 250) {
      const page = await (await fetch(`${url}/api/roms?offset=${offset}&limit=250`)).json()
      page.items.forEach(see)
    }
  },
}

const run = await contenders[contender]()
const start = performance.now()
await run()
console.log(JSON.stringify({ count, millis: performance.now() - start, heap, rss: peakRss() }))
