import * as Effect from "effect/Effect"
import * as Platforms from "#client/generated/Platforms"
import { RommClient } from "#client/RommClient"
import * as NodeRomm from "#node/NodeRomm"
import * as Command from "../commandLine/Command.js"
import { common } from "../flags/common.js"
import { bytes } from "../terminal/format.js"
import { printTable } from "../terminal/output.js"

/** `romm platforms`. */
export const platforms: Command.Command = Command.make({
  name: "platforms",
  description: "List the platforms.",
  input: common,
  run: ({ json, server }) =>
    Effect.gen(function* () {
      const romm = yield* RommClient
      yield* printTable(yield* romm.call(Platforms.list()), {
        json,
        columns: {
          ID: (platform) => platform.id,
          SLUG: (platform) => platform.fs_slug,
          ROMS: (platform) => platform.rom_count,
          SIZE: (platform) => bytes(platform.fs_size_bytes),
          NAME: (platform) => platform.display_name,
        },
      })
    }).pipe(Effect.provide(NodeRomm.layer(server))),
})
