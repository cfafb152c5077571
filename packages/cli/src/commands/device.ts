import { hostname } from "node:os"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Device from "#device/Device"
import * as Frontend from "#device/Frontend"
import * as NodeDownload from "#node/NodeDownload"
import * as NodeRomm from "#node/NodeRomm"
import { expandHome } from "#node/shared/SettingsPaths"
import * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import * as Input from "../commandLine/Input.js"
import * as Operand from "../commandLine/Operand.js"
import * as Value from "../commandLine/Value.js"
import { common, layerOptionsOf } from "../flags/common.js"
import { cores, folders } from "../flags/folders.js"
import { romNames, selection, selectionOf } from "../flags/games.js"
import { allowShrunk, prefer } from "../flags/saves.js"
import { consent, downloads, regions } from "../flags/transfer.js"
import { countListed } from "../librarySize.js"
import { gamesOn } from "../onDevice.js"
import { reportDevice, reportProfile } from "../reports/device.js"

const directory = Operand.required(Value.folder, "The device's folder, such as the top of its card.")

const someSelection = Input.mapOrFail(selection, (flags) =>
  flags.all || flags.collection || flags.search || flags.platforms?.length || flags.roms.length
    ? Either.right(flags)
    : Either.left("Choose the games with --collection, --platform, --search, --rom or --all."),
)

/** A profile is for a person to read, so it holds only what was given. */
const given = <A extends object>(values: A): Partial<A> =>
  Object.fromEntries(
    Object.entries(values).filter(([, value]) => (typeof value === "object" ? Object.keys(value).length > 0 : value)),
  ) as Partial<A>

const init = Command.make({
  name: "init",
  description: "Write a profile that says what a device holds, and change nothing else.",
  input: {
    directory,
    frontend: Flag.required(
      "--frontend",
      Value.oneOf(
        Frontend.all.map(({ name }) => name),
        "NAME",
      ),
      `What shows the games: ${Frontend.all.map(({ name }) => name).join(", ")}.`,
    ),
    selection: someSelection,
    name: Flag.optional("--name", Value.text("NAME"), "The device's name in RomM. Default: the folder's, with a tag."),
    regions,
    folders,
    retroarch: Flag.optional("--retroarch", Value.file("CFG"), "The retroarch.cfg that places firmware and saves."),
    ...common,
  },
  run: ({ folders, frontend, json, name, regions, ...flags }) =>
    Effect.gen(function* () {
      const ids = flags.selection.roms.filter((rom) => typeof rom === "number")
      // Only a ROM that is named by its path needs the server.
      const selection =
        ids.length === flags.selection.roms.length
          ? { ...flags.selection, roms: ids }
          : yield* Effect.provide(selectionOf(flags.selection, { folders }), NodeRomm.layer(flags.server))
      const retroarch = flags.retroarch && (yield* Path).resolve(yield* expandHome(flags.retroarch))
      const profile = { frontend, selection: given(selection), ...given({ name, regions, folders, retroarch }) }
      yield* reportProfile(yield* Device.init(yield* expandHome(flags.directory), profile), json)
    }).pipe(Effect.provide(NodeDownload.layer)),
})

const sync = Command.make({
  name: "sync",
  description: "Bring a device's games, firmware, covers, game lists and saves up to date.",
  input: {
    directory,
    dryRun: Flag.toggle("--dry-run", "Print what would change, and write nothing."),
    noSaves: Flag.toggle("--no-saves", "Leave the saves as they are."),
    prefer,
    roms: romNames("Sync only the saves of these ROMs, by id or by path."),
    allowShrunk,
    cores,
    consent,
    downloads,
    ...common,
  },
  run: ({ directory, dryRun, noSaves, prefer, allowShrunk, cores, ...flags }) =>
    Effect.gen(function* () {
      const device = yield* Device.open(yield* expandHome(directory))
      const { verify } = flags.downloads
      // Earlier releases registered every card under this machine's name.
      const replacesName = (name: string) => device.profile.name !== undefined || name === hostname()
      const forSaves = {
        saves: !noSaves,
        replacesName,
        prefer,
        allowShrunk,
        cores,
        ...(yield* gamesOn(Option.some(device), flags.roms)),
      }
      const events = yield* countListed(
        Device.sync(device, { dryRun, verify, ...flags.consent, ...forSaves }),
        (each) => (each._tag === "Games" && each.event._tag === "Listing" ? each.event.roms : 0),
      )
      yield* Effect.provide(reportDevice(events, { dryRun, json: flags.json }), NodeRomm.layer(layerOptionsOf(flags)))
    }),
})

export const device: Command.Command = Command.group({
  name: "device",
  description: "Keep a handheld, a card or a PC ready to play.",
  subcommands: [init, sync],
})
