import { mkdirSync, writeFileSync } from "node:fs"
import { dirname, join, relative } from "node:path"
import { NodeContext } from "@effect/platform-node"
import { expect, it } from "@effect/vitest"
import { ConfigProvider, Effect } from "effect"
import * as SaveLayout from "#saves/SaveLayout"
import { scratch } from "../../../test/support/process.js"

const game = { rom_id: 1, platform_slug: "gb", folder: "gb", file: "gb/X/In.gb" }

/** The save's folder below a home folder that holds these files, or the error's message. */
const folderFor = (config, files = {}, existing = []) =>
  Effect.gen(function* () {
    const home = yield* scratch
    for (const [path, content] of Object.entries({ "app/r.cfg": config, ...files })) {
      mkdirSync(dirname(join(home, path)), { recursive: true })
      writeFileSync(join(home, path), content)
    }
    const { directory = join(home, "games"), locate } = yield* SaveLayout.fromRetroArch(join(home, "app/r.cfg")).pipe(
      Effect.withConfigProvider(ConfigProvider.fromJson({ HOME: home })),
    )
    return relative(home, join(directory, locate(game, new Set(existing)).folder))
  }).pipe(
    Effect.catchAll(({ message }) => Effect.succeed(message)),
    Effect.provide(NodeContext.layer),
  )

const set = 'savefile_directory = "~/s é"\n'
const byCore = `${set}sort_savefiles_enable = "true"\n`
const usual = ".config/retroarch/saves"

it.scopedLive.each([
  ["a folder", [set], "s é"],
  ["no folder", ['savefile_directory = "default"'], usual],
  ["RetroArch's own folder", ['savefile_directory = ":\\saves"'], "app/saves"],
  ["a missing folder, with saves in the usual one", [set, { [`${usual}/Old.srm`]: "" }], usual],
  ["a key twice, and a comment", [`#savefile_directory = "~/a"\n  savefile_directory=~/b # c\n${set}`], "b"],
  [
    "an include that includes itself",
    [`#include "more"\n${set}`, { "app/more": '#include "more"\nsavefile_directory = ~/m' }],
    "m",
  ],
  ["both ways of sorting", [`${byCore}sort_savefiles_by_content_enable = 1`, {}, ["X/mGBA"]], "s é/X/mGBA"],
  ["one installed core", [`${byCore}libretro_directory = ~/c`, { "c/gambatte_libretro.so": "" }], "s é/Gambatte"],
  ["beside the game", [`${byCore}savefiles_in_content_dir = "true"`], "games/gb/X"],
  [
    "the same, sorted by a later release",
    [`${byCore}savefiles_in_content_dir = true`, {}, ["gb/X/mGBA"]],
    "games/gb/X/mGBA",
  ],
  ["a BOM and CRLF", [`\ufeff${set}`.replaceAll("\n", "\r\n")], "s é"],
  ["UTF-16", [Buffer.from(`\ufeff${set}`, "utf16le")], "s é"],
  ["Latin-1 in another setting", [Buffer.from('netplay_nickname = "Zoé"\nsavefile_directory = ~/s', "latin1")], "s"],
  ["another kind of file", ["{}"], expect.stringContaining("no RetroArch settings")],
  ["over 1 MiB", [set.repeat(50_000)], expect.stringContaining("1 MiB")],
])("a retroarch.cfg with %s", ([, given, expected]) =>
  Effect.map(folderFor(...given), (folder) => expect(folder).toEqual(expected)),
)
