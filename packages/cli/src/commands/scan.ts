import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { ScanStats } from "#client/generated/Tasks"
import { RommAuth } from "#client/RommAuth"
import * as Scan from "#client/Scan"
import { romPathOf } from "#client/shared/RomPlace"
import { types } from "#client/shared/ScanRequest"
import type * as NodeRomm from "#node/NodeRomm"
import type * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import * as Value from "../commandLine/Value.js"
import { AlreadyReported, CommandError } from "../errors.js"
import { romIdOf, romNames } from "../flags/games.js"
import { serverCommand } from "../serverCommand.js"
import { count } from "../terminal/format.js"
import { print, printJson, printStderr } from "../terminal/output.js"
import { makeProgressDisplay } from "../terminal/progressDisplay.js"

const pathOf = ({ fs_path = "", ...rom }: Scan.ScannedRom): string =>
  [rom.platform_fs_slug, ...romPathOf({ ...rom, fs_path })].join("/")

const summary = (stats: ScanStats): string =>
  `Scanned ${stats.scanned_roms < stats.total_roms ? `${stats.scanned_roms} of ` : ""}` +
  `${count(Math.max(stats.scanned_roms, stats.total_roms), "ROM")} (${stats.new_roms} new, ${stats.identified_roms} identified) ` +
  `on ${count(stats.scanned_platforms, "platform")} (${stats.new_platforms} new), ` +
  `and ${count(stats.scanned_firmware, "firmware file")} (${stats.new_firmware} new).`

const show = <E, R>(events: Stream.Stream<Scan.Event, E, R>): Effect.Effect<void, E, R> =>
  Effect.gen(function* () {
    const display = yield* makeProgressDisplay
    const shown = new Set<number>()
    yield* Stream.runForEach(events, (event) => {
      switch (event._tag) {
        case "Progress":
          return display.status(`Scanning: ${event.stats.scanned_roms} of ${count(event.stats.total_roms, "ROM")}`)
        case "Platform":
          return display.printAbove(print(`platform    ${event.platform.fs_slug}  ${event.platform.display_name}`))
        case "Rom": {
          const { id, is_identified, is_identifying, name } = event.rom
          if (is_identifying || shown.has(id)) return Effect.void
          shown.add(id)
          const file = pathOf(event.rom)
          return display.printAbove(print(is_identified ? `identified  ${file}  ${name ?? ""}` : `scanned     ${file}`))
        }
        default:
          return display.printAbove(printStderr(summary(event.stats)))
      }
    })
  }).pipe(Effect.scoped)

export const scan: Command.Command = serverCommand({
  name: "scan",
  description: "Have the server scan its library. Before RomM 5.4 this needs a password login.",
  input: {
    platforms: Flag.repeated("--platform", Value.suggested(Value.text("SLUG")), "Only these platforms."),
    roms: romNames("Only these ROMs."),
    sources: Flag.repeated(
      "--source",
      Value.text("NAME"),
      "Metadata sources to ask: igdb, ss, moby, … Default: none.",
      { commas: true },
    ),
    type: Flag.optional("--type", Value.oneOf(types, "TYPE"), `One of ${types.join(", ")}. Default: quick.`),
    follow: Flag.toggle("--follow", "Watch the scan that is under way, and start none."),
    stop: Flag.toggle("--stop", "Stop the scan that is under way."),
  },
  run: (flags) =>
    Effect.gen(function* () {
      const { follow, json, platforms, roms, sources, stop, type } = flags
      const starts = platforms.length + roms.length + sources.length > 0 || type !== undefined
      if (Number(follow) + Number(stop) + Number(starts) > 1) {
        return yield* new CommandError({
          message: "Give --follow, --stop or the flags of a new scan, but only one of them.",
        })
      }
      if (stop) {
        const stopped = yield* Scan.stop
        return yield* json
          ? printJson({ type: "stop", stopped })
          : printStderr(stopped ? "Told the server to stop the scan." : "No scan is under way.")
      }
      const options = {
        type,
        sources,
        platforms: platforms.length > 0 ? platforms : undefined,
        roms: roms.length > 0 ? yield* Effect.forEach(roms, (name) => romIdOf(name)) : undefined,
      }
      const all: Stream.Stream<Scan.Event, unknown, NodeRomm.Services> = follow ? Scan.follow : Scan.run(options)
      let failed: ReadonlyArray<Scan.ScannedRom> = []
      const events = Stream.tap(all, (event) =>
        Effect.sync(() => {
          if (event._tag === "Done") failed = event.failed ?? []
        }),
      )
      const goesOn = follow || (yield* RommAuth).login === undefined
      const shown = json
        ? Stream.runForEach(events, ({ _tag, ...event }) => printJson({ type: _tag.toLowerCase(), ...event }))
        : show(events)
      yield* Effect.onInterrupt(shown, () =>
        printStderr(goesOn ? "The scan goes on." : "Interrupted, which stops the scan."),
      )
      if (failed.length === 0) return
      // The ROMs that the server gave up are named with `--json` too.
      yield* printStderr(
        ...failed.map((rom) => `failed      ${pathOf(rom)}`),
        `The server gave up on ${count(failed.length, "ROM")}. Its log says why.`,
      )
      return yield* new AlreadyReported()
    }),
})
