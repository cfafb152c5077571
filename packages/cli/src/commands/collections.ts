import * as Effect from "effect/Effect"
import * as Collections from "#client/generated/Collections"
import * as RommClient from "#client/RommClient"
import type * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import { serverCommand } from "../serverCommand.js"
import { printTable } from "../terminal/output.js"

export const collections: Command.Command = serverCommand({
  name: "collections",
  description: "List the collections.",
  input: {
    virtual: Flag.toggle("--virtual", "Also list those that the server derives from genres, franchises and the like."),
  },
  run: ({ json, virtual }) =>
    Effect.gen(function* () {
      const lists = yield* Effect.all(
        [
          RommClient.call(Collections.list()),
          RommClient.call(Collections.listSmart()),
          virtual ? RommClient.call(Collections.listVirtual({ type: "all" })) : Effect.succeed([]),
        ],
        { concurrency: "unbounded" },
      )
      yield* printTable(lists.flat(), json, {
        KIND: ({ is_smart, is_virtual }) => (is_virtual ? "virtual" : is_smart ? "smart" : "regular"),
        ROMS: (collection) => collection.rom_count,
        NAME: (collection) => collection.name,
      })
    }),
})
