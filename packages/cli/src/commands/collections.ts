import * as Command from "@effect/cli/Command"
import * as Effect from "effect/Effect"
import * as NodeRomm from "#node/NodeRomm"
import * as Collections from "#romm/generated/Collections"
import { RommClient } from "#romm/RommClient"
import { common, toggle } from "../flags.js"
import { printTable } from "../output.js"
import type { Subcommand } from "../subcommand.js"

const flags = {
  virtual: toggle("virtual", "Also list those that the server derives from genres, franchises and the like."),
  ...common,
}

/** `romm collections`. */
export const collections: Subcommand<"collections", typeof flags> = Command.make(
  "collections",
  flags,
  ({ json, server, virtual }) =>
    Effect.gen(function* () {
      const romm = yield* RommClient
      const lists = yield* Effect.all(
        [
          romm.call(Collections.list()),
          romm.call(Collections.listSmart()),
          virtual ? romm.call(Collections.listVirtual({ type: "all" })) : Effect.succeed([]),
        ],
        { concurrency: "unbounded" },
      )
      yield* printTable(lists.flat(), {
        json,
        columns: {
          KIND: ({ is_smart, is_virtual }) => (is_virtual ? "virtual" : is_smart ? "smart" : "regular"),
          ROMS: (collection) => collection.rom_count,
          NAME: (collection) => collection.name,
        },
      })
    }).pipe(Effect.provide(NodeRomm.layer(server))),
).pipe(Command.withDescription("List the collections."))
