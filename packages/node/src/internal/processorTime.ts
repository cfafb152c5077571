/** The clock by which play time leaves out sleep on macOS and Windows. */
import { cpus } from "node:os"
import * as Layer from "effect/Layer"
import { ProcessorTime } from "#saves/shared/AwakeClock"

/** Windows also counts the time of interrupts as the system's, so that is left out. */
export const layerProcessorTime: Layer.Layer<ProcessorTime> = Layer.fresh(
  Layer.sync(ProcessorTime, () => () => {
    const times = cpus()[0]?.times
    return times && times.user + times.nice + times.sys + times.idle
  }),
)
