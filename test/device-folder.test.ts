/** The commands for saves and save states, when the folder or the game that they are given lies on a device. */
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as StandIn from "#testing/StandIn"
import { romm } from "./support/command.js"
import { envOf, jsonLines, projectRoot, scratch } from "./support/process.js"
import { core, hasRetroArch, headless, playBriefly } from "./support/retroArch.js"

const rally = { "roms/genesis/Rally.md": "rally" }

const setUp = (library, frontend, { settings, selection = ["--all"] } = {}) =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library })
    const cwd = yield* scratch
    const command = (...args) => romm(args, { cwd, env: { ...envOf(server), HOME: cwd } })
    const write = (path, content) => {
      mkdirSync(dirname(join(cwd, path)), { recursive: true })
      writeFileSync(join(cwd, path), content)
    }
    if (settings) write("d/retroarch.cfg", settings.join("\n"))
    yield* command("device", "init", "d", "--frontend", frontend, ...selection)
    yield* command("device", "sync", "d")
    /** The saves and states under the device's folder, with what they hold. */
    const progress = () =>
      Object.fromEntries(
        readdirSync(join(cwd, "d"), { recursive: true })
          .filter((path) => /\.(srm|sav|state.*|ss0)$/.test(path) && !path.includes(".romm/"))
          .map((path) => [path, readFileSync(join(cwd, "d", path), "utf8")]),
      )
    const uploadState = (name, rom) => {
      write(name, "state")
      return Effect.map(command("states", "upload", name, "--rom", rom, "--json"), ({ stdout }) => JSON.parse(stdout))
    }
    return { command, cwd, progress, uploadState, write }
  })

it.scopedLive("every folder of a device's games or saves syncs as the device does, and no other folder does", () =>
  Effect.gen(function* () {
    const library = { ...rally, "roms/gb/Absent.gb": "absent" }
    const { command, cwd, progress, write } = yield* setUp(library, "batocera", {
      selection: ["--platform", "genesis"],
    })
    write("pc/gb/Absent.srm", "absent")
    symlinkSync(join(cwd, "d/roms"), join(cwd, "link"))
    write("pc/genesis/Rally.srm", "rally")
    yield* command("saves", "sync", "--dir", "pc")
    for (const flags of [
      ...["d", "d/", "d/roms", "d/roms/megadrive", "d/saves", "d/saves/megadrive"].map((folder) => [folder]),
      ["link", "--rom", "link/megadrive/Rally.md"],
      ["d/saves", "--layout", "platform"],
    ]) {
      const { status } = yield* command("saves", "sync", "--dir", ...flags)
      expect([status, progress()]).toEqual([0, { "saves/megadrive/Rally.srm": "rally" }])
      rmSync(join(cwd, "d/saves/megadrive/Rally.srm"))
    }
    yield* command("saves", "sync", "--dir", "d", "--battery", "sav")
    yield* command("saves", "sync", "--dir", "d/elsewhere")
    expect(progress()).toEqual({
      "elsewhere/gb/Absent.srm": "absent",
      "elsewhere/genesis/Rally.srm": "rally",
      "saves/megadrive/Rally.sav": "rally",
    })
  }),
)

it.scopedLive("nothing is written for a device whose card of games is not mounted", () =>
  Effect.gen(function* () {
    const { command, cwd, uploadState } = yield* setUp(rally, "batocera")
    yield* uploadState("Rally.state", "1")
    rmSync(join(cwd, "d/roms"), { recursive: true })
    for (const words of ["saves sync", "states download 1"]) {
      const refused = yield* command(...words.split(" "), "--dir", "d")
      expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining("Is the card mounted?") })
    }
    expect(readdirSync(join(cwd, "d"))).toEqual([".romm"])
  }),
)

it.scopedLive.each([
  [[], "Pocket"],
  [["--device-name", "Other"], "Other"],
])("with the flags %j, a device that is named Pocket registers as %s", ([flags, name]) =>
  Effect.gen(function* () {
    const { command, write } = yield* setUp(rally, "batocera")
    write(
      "e/.romm/device.json",
      JSON.stringify({ version: 1, frontend: "knulli", selection: { all: true }, name: "Pocket" }),
    )
    yield* command("saves", "sync", "--dir", "e", ...flags)
    expect(JSON.parse((yield* command("api", "GET", "devices")).stdout).map(({ name }) => name)).toContain(name)
  }),
)

it.scopedLive("play and the hooks use the profile of the device that --dir names", () =>
  Effect.gen(function* () {
    const { command, progress, write } = yield* setUp(rally, "batocera")
    const game = "d/roms/megadrive/Rally.md"
    write("pc/genesis/Rally.srm", "one")
    yield* command("saves", "sync", "--dir", "pc")
    yield* command("play", game, "--dir", "d", "--", "true")
    expect(progress()).toEqual({ "saves/megadrive/Rally.srm": "one" })
    write("d/saves/megadrive/Rally.srm", "two")
    expect((yield* command("saves", "game-end", game, "--dir", "d/roms")).stderr).toMatch(/^uploaded /)
  }),
)

it.scopedLive("--core names the folder of a save and of a state in a profile's layout", () =>
  Effect.gen(function* () {
    const sorted = ["savefiles", "savestates", "savestates_by_content"].map((what) => `sort_${what}_enable = "true"`)
    const settings = ['savefile_directory = ":/saves"', 'savestate_directory = ":/snaps"', ...sorted]
    const { command, progress, uploadState, write } = yield* setUp(rally, "retroarch", { settings })
    write("pc/genesis/Rally.srm", "save")
    expect((yield* command("saves", "sync", "--dir", "pc", "--core", "genesis=PicoDrive")).stderr).toContain(
      "--core needs",
    )
    yield* command("saves", "sync", "--dir", "pc")
    yield* uploadState("Rally.state", "1")
    expect(yield* command("states", "download", "1", "--dir", "d")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("Name the core"),
    })
    yield* command("saves", "sync", "--dir", "d", "--core", "genesis=PicoDrive")
    yield* command("states", "download", "1", "--dir", "d", "--core", "genesis=PicoDrive")
    expect(progress()).toEqual({
      "saves/PicoDrive/Rally.srm": "save",
      "snaps/megadrive/PicoDrive/Rally.state": "state",
    })
  }),
)

it.scopedLive.each([
  ["batocera", undefined, "Rally [2026-01-01].state2", "saves/megadrive/Rally.state2"],
  ["batocera", undefined, "Other.ss0", "saves/megadrive/Other.ss0"],
  ["retroarch", undefined, "Rally.state.auto", "states/Rally.state.auto"],
  ["retroarch", ['savestates_in_content_dir = "true"'], "Rally.state", "roms/megadrive/Rally.state"],
])("on %s with the settings %j, the state %s goes to %s", ([frontend, settings, name, path]) =>
  Effect.gen(function* () {
    const { command, cwd, progress, uploadState } = yield* setUp(rally, frontend, { settings })
    yield* uploadState(name, "1")
    for (const folder of ["d", "d/roms", dirname(`d/${path}`)]) {
      yield* command("states", "download", "1", "--dir", folder)
      expect(progress()).toEqual({ [path]: "state" })
      rmSync(join(cwd, "d", path))
    }
  }),
)

it.scopedLive("--rom takes a device's own paths: a namesake in a renamed folder, and a playlist that joins ROMs", () =>
  Effect.gen(function* () {
    const discs = Object.fromEntries([1, 2].map((n) => [`roms/psx/Saga (Disc ${n}).chd`, `disc ${n}`]))
    const library = { ...discs, "roms/genesis/Twin.bin": "genesis", "roms/sms/Twin.bin": "sms" }
    const { command, progress, uploadState } = yield* setUp(library, "batocera")
    const roms = jsonLines((yield* command("roms", "--all", "--json")).stdout)
    const idOf = (slug, name) => roms.find((rom) => rom.platform_slug === slug && rom.fs_name === name).id
    const twin = yield* uploadState("Twin.state", "d/roms/mastersystem/Twin.bin")
    const saga = yield* uploadState("Saga (Disc 1).state", "d/roms/psx/Saga.m3u")
    expect([twin.rom_id, saga.rom_id]).toEqual([idOf("sms", "Twin.bin"), idOf("psx", "Saga (Disc 1).chd")])
    const listed = yield* command("states", "list", "--rom", "d/roms/psx/Saga.m3u", "--json")
    expect(jsonLines(listed.stdout)).toMatchObject([{ id: saga.id }])
    expect((yield* command("saves", "list", "--rom", "d/roms/megadrive/Twin.bin")).status).toBe(0)
    yield* command("states", "download", `${saga.id}`, "--dir", "d")
    expect(progress()).toEqual({ "saves/psx/Saga.state": "state" })
  }),
)

it.scopedLive.skipIf(!hasRetroArch || !core)("a downloaded state lies where RetroArch itself writes one", () =>
  Effect.gen(function* () {
    const library = { "roms/gb/Clock.gb": readFileSync(join(projectRoot, "test/fixtures/frontends/Clock (USA).gb")) }
    const on = ["savestate_auto_save", "sort_savestates_enable", "sort_savestates_by_content_enable"]
    const folders = [`libretro_directory = "${dirname(core)}"`, 'libretro_info_path = "/usr/share/libretro/info"']
    const settings = [
      ...headless,
      ...folders,
      'savestate_directory = "~/d/snaps"',
      ...on.map((key) => `${key} = "true"`),
    ]
    const { command, cwd, progress, uploadState } = yield* setUp(library, "retroarch", { settings })
    mkdirSync(join(cwd, "d/snaps"))
    const game = join(cwd, "d/roms/gb/Clock.gb")
    yield* command("play", game, "--", ...playBriefly(cwd, join(cwd, "d/retroarch.cfg"), game))
    const states = () => Object.entries(progress()).filter(([path]) => path.endsWith(".auto"))
    const [[written]] = states()
    yield* uploadState("Clock.state.auto", game)
    yield* command("states", "download", "1", "--dir", "d")
    expect(states()).toEqual([[written, "state"]])
  }),
)
