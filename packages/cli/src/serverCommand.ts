import * as Effect from "effect/Effect"
import * as NodeRomm from "#node/NodeRomm"
import * as Command from "./commandLine/Command.js"
import type * as Input from "./commandLine/Input.js"
import { type Common, common, layerOptionsOf } from "./flags/common.js"

/** Declares a command that needs a server. It also takes the common flags, and runs with the services they describe. */
export const serverCommand = <Inputs extends Readonly<Record<string, Input.Input<unknown>>>>(options: {
  readonly name: string
  readonly description: string
  readonly input: Inputs
  readonly run: (values: Input.Values<Inputs> & Common) => Effect.Effect<void, unknown, NodeRomm.Services>
}): Command.Command =>
  Command.make({
    ...options,
    input: { ...options.input, ...common },
    run: (values) => {
      const flags = values as Input.Values<Inputs> & Common
      return Effect.provide(options.run(flags), NodeRomm.layer(layerOptionsOf(flags)))
    },
  })
