import { setFlagsFromString } from "node:v8"
import { runInNewContext } from "node:vm"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { bytesOf, until } from "./transfer/origin.js"
import { services, setup, withFiles } from "./transfer/setup.js"

setFlagsFromString("--expose-gc")
const collect = runInNewContext("gc")

for (const [name, throttle] of [
  ["at full speed", undefined],
  ["under a cap", () => Effect.void],
]) {
  it.scopedLive(`a download ${name} lets go of what it has written`, () =>
    Effect.gen(function* () {
      const size = 24 << 20
      const { reach } = yield* setup(bytesOf(size + 1), { always: { stall: size } })
      const written = []
      const watch = (real) => ({
        write: (position, chunks) => {
          written.push(...chunks.map((chunk) => new WeakRef(chunk)))
          return real.write(position, chunks)
        },
      })
      const fiber = yield* reach(size, { throttle }).pipe(withFiles(watch))
      yield* until(() => {
        collect()
        return written.reduce((held, chunk) => held + (chunk.deref()?.length ?? 0), 0) < size / 3
      })
      expect(fiber.unsafePoll()).toBeNull()
    }).pipe(Effect.provide(services)),
  )
}
