/** The commands that list a selection tell the process how large it is. */
import { expect, it } from "@effect/vitest"
import { Context, Effect } from "effect"
import { OnListed } from "#cli/librarySize"
import * as StandIn from "#testing/StandIn"
import { romm } from "../../../test/support/command.js"
import { envOf, scratch } from "../../../test/support/process.js"

it.scopedLive.each(["download --all --to d", "mirror --all --to d", "device sync d"])(
  "`romm %s` counts its ROMs",
  (line) =>
    Effect.gen(function* () {
      const server = yield* StandIn.make({ library: { "roms/gb/A.gb": "a", "roms/gb/B.gb": "b", "roms/gb/C.gb": "c" } })
      const options = { cwd: yield* scratch, env: envOf(server) }
      yield* romm(["device", "init", "d", "--frontend", "batocera", "--all"], options)
      const counts = []
      const context = Context.make(OnListed, (roms) => counts.push(roms))
      const { status } = yield* romm(line.split(" "), { ...options, context })
      expect([status, Math.max(...counts)]).toEqual([0, 3])
    }),
)
