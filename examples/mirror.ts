// Keeps a handheld's card in step with two platforms: looks at the plan, carries it out, and looks again.
import { Console, Effect, Stream } from "effect"
import { Mirror } from "romm-effect"
import { NodeRomm } from "romm-effect/node"

const card: Mirror.Options = {
  directory: "card",
  selection: { platforms: ["gb", "psx"] },
  folders: { gb: "GB", psx: "PS" },
  regions: ["USA", "Europe"],
  firmware: true,
  prune: true,
}

const showPlan = Effect.flatMap(Mirror.plan(card), ({ roms, steps }) => {
  const downloads = steps.filter((step) => step._tag === "Download")
  const bytes = downloads.reduce((sum, step) => sum + step.size, 0)
  return Console.log(`${roms} ROMs: ${downloads.length} files (${bytes} bytes) to download`)
})

const program = Effect.gen(function* () {
  yield* showPlan
  yield* Stream.runForEach(Mirror.run(card), (event) => {
    if (event._tag === "Done") return Console.log(`${event.step._tag}: ${event.step.path}`)
    return event._tag === "Failed" ? Console.error(event.error.message) : Effect.void
  })
  yield* showPlan
})

await program.pipe(Effect.provide(NodeRomm.layerConfig), Effect.runPromise)
