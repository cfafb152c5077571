// Has the server find a new file, then tidy up. A scan needs a password, so this starts a stand-in of its own.
import { writeFile } from "node:fs/promises"
import { Console, Effect, Layer, Stream } from "effect"
import { Scan, ServerTask } from "romm-effect"
import { NodeRomm } from "romm-effect/node"
import { StandIn } from "romm-effect/testing"

const program = Effect.gen(function* () {
  const { library } = yield* StandIn.StandIn
  yield* Effect.promise(() => writeFile(`${library}/roms/gb/Fresh Catch (USA).gb`, "a new game"))

  // Interrupting this would stop the scan on the server.
  yield* Stream.runForEach(Scan.run({ platforms: ["gb"] }), (event) => {
    if (event._tag === "Rom" && !event.rom.is_identifying) return Console.log(`found ${event.rom.fs_name}`)
    return event._tag === "Done"
      ? Console.log(`${event.stats.new_roms} new of ${event.stats.scanned_roms}`)
      : Effect.void
  })

  const task = yield* ServerTask.run("cleanup_missing_roms")
  yield* Console.log(`${task.task_name}: ${task.status}`)
})

const Romm = Layer.unwrapEffect(
  Effect.map(StandIn.StandIn, ({ password, url, username }) =>
    NodeRomm.layer({ url, username, password, settingsFile: false }),
  ),
).pipe(Layer.provideMerge(StandIn.layer()))

await program.pipe(Effect.provide(Romm), Effect.runPromise)
