import * as Effect from "effect/Effect"
import * as Platforms from "#client/generated/Platforms"
import * as RommClient from "#client/RommClient"
import type * as Command from "../commandLine/Command.js"
import { serverCommand } from "../serverCommand.js"
import { bytes } from "../terminal/format.js"
import { printTable } from "../terminal/output.js"

export const platforms: Command.Command = serverCommand({
  name: "platforms",
  description: "List the platforms.",
  input: {},
  run: ({ json }) =>
    Effect.gen(function* () {
      yield* printTable(yield* RommClient.call(Platforms.list()), json, {
        ID: (platform) => platform.id,
        SLUG: (platform) => platform.fs_slug,
        ROMS: (platform) => platform.rom_count,
        SIZE: (platform) => bytes(platform.fs_size_bytes),
        NAME: (platform) => platform.display_name,
      })
    }),
})
