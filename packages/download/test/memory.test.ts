import { setFlagsFromString } from "node:v8"
import { runInNewContext } from "node:vm"
import { expect, it } from "@effect/vitest"
import { Effect, Stream } from "effect"
import { bytesOf, until } from "./transfer/origin.js"
import { services, setup, withFiles } from "./transfer/setup.js"

setFlagsFromString("--expose-gc")
const collect = runInNewContext("gc")

const watching = (see) => (real) => ({
  write: (position, chunks) => {
    for (const chunk of chunks) see(chunk)
    return real.write(position, chunks)
  },
})

for (const [name, throttle] of [
  ["at full speed", undefined],
  ["under a cap", () => Effect.void],
]) {
  it.scopedLive(`a download ${name} lets go of what it has written`, () =>
    Effect.gen(function* () {
      const size = 24 << 20
      const { reach } = yield* setup(bytesOf(size + 1), { always: { stall: size } })
      const written = []
      const watch = watching((chunk) => written.push([new WeakRef(chunk), chunk.length]))
      const fiber = yield* reach(size, { throttle }).pipe(withFiles(watch))
      yield* until(() => {
        collect()
        return written.reduce((held, [chunk, length]) => held + (chunk.deref() ? length : 0), 0) < size / 3
      })
      expect(fiber.unsafePoll()).toBeNull()
    }).pipe(Effect.provide(services)),
  )
}

it.scopedLive("buffers are freed once written, unless a source has had a look at them", () =>
  Effect.gen(function* () {
    const file = bytesOf(2 << 20)
    const { base, download, expectOnly } = yield* setup(file)
    const written = []
    yield* download().pipe(withFiles(watching((chunk) => written.push(chunk))))
    expect(written.some((chunk) => chunk.length === 0)).toBe(true)

    const seen = []
    const tapped = ({ stream, ...head }) => ({
      ...head,
      stream: Stream.map(stream, (chunk) => seen[seen.push(chunk) - 1]),
    })
    yield* download({ source: { id: "tapped", open: (headers) => Effect.map(base.source.open(headers), tapped) } })
    expect(Buffer.concat(seen).equals(file)).toBe(true)
    expectOnly(file)
  }).pipe(Effect.provide(services)),
)
