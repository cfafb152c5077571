// One run in a process of its own: `node run.mjs listing|mirror URL DIRECTORY`. Prints what it saw and used.
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { Library, Mirror } from "romm-effect"
import { NodeRomm } from "romm-effect/node"
import { peakRss } from "../peakRss.mjs"

const [contender, url, directory] = process.argv.slice(2)
const selection = { all: true }

const kept = (count, event) =>
  event._tag === "Planned" ? event.plan.steps.filter((step) => step._tag === "Keep").length : count

const contenders = {
  listing: Stream.runCount(Library.select(selection)),
  mirror: Stream.runFold(Mirror.run({ selection, directory, prune: true }), 0, kept),
}

const [start, before] = [performance.now(), process.cpuUsage()]
const count = await Effect.runPromise(
  Effect.provide(contenders[contender], NodeRomm.layer({ url, token: "rmm_bench" })),
)
const { system, user } = process.cpuUsage(before)
const rss = peakRss()
console.log(JSON.stringify({ count, millis: performance.now() - start, cpu: user + system, rss }))
