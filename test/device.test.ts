import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { romm } from "./support/command.js"
import { envOf, jsonLines, projectRoot, scratch } from "./support/process.js"
import { core, hasRetroArch, headless, playBriefly } from "./support/retroArch.js"

const png = (text) => Buffer.concat([Buffer.from("89504e470d0a1a0a", "hex"), Buffer.from(text)])

const library = {
  "roms/gb/Quest (USA).gb": "usa",
  "roms/gb/Quest (Japan).gb": "japan",
  "roms/gb/Moth (Europe).gb": "moth",
  "roms/gb/Moth (USA) (Beta).gb": "beta",
  "roms/genesis/Rally (USA).md": "rally",
  "roms/psx/Tale (USA)/Tale (Disc 1).chd": "one",
  "roms/psx/Tale (USA)/Tale (Disc 2).chd": "two",
  "roms/dc/Sea.chd": "sea",
  "roms/toaster/Toast.bin": "toast",
  "bios/psx/scph5501.bin": "psx bios",
  "bios/dc/dc_boot.bin": "dc bios",
}

const artwork = {
  "roms/gb/Quest (USA).gb": { cover: png("quest") },
  "roms/genesis/Rally (USA).md": { cover: png("rally") },
  "roms/psx/Tale (USA)": { cover: png("tale") },
}

const setUp = (options = {}) =>
  Effect.gen(function* () {
    const metadata = {
      "roms/genesis/Rally (USA).md": { igdb_id: 1, name: "R&B: <Rally>\u0007]]>", genres: ["Racing"] },
    }
    const server = yield* StandIn.make({ library, artwork, metadata, ...options })
    const cwd = yield* scratch
    const command = (...args) => romm(args, { cwd, env: { ...envOf(server), HOME: cwd } })
    const read = (path) => readFileSync(join(cwd, path), "utf8")
    const write = (path, content) => {
      mkdirSync(dirname(join(cwd, path)), { recursive: true })
      writeFileSync(join(cwd, path), content)
    }
    const all = (folder) =>
      readdirSync(join(cwd, folder), { recursive: true })
        .filter((path) => statSync(join(cwd, folder, path)).isFile())
        .sort()
    return {
      ...{ server, cwd, command, read, write, all },
      files: (folder) => all(folder).filter((path) => !path.includes(".romm/")),
      init: (frontend, ...flags) => command("device", "init", "d", "--frontend", frontend, "--all", ...flags),
      sync: (...flags) => command("device", "sync", "d", ...flags),
      edit: (changes) =>
        write("d/.romm/device.json", JSON.stringify({ ...JSON.parse(read("d/.romm/device.json")), ...changes })),
    }
  })

it.scopedLive("two commands make a Batocera card ready, and an unchanged sync fetches and writes nothing", () =>
  Effect.gen(function* () {
    const { all, cwd, files, init, read, server, sync, write } = yield* setUp()
    expect((yield* init("batocera", "--region", "USA", "Europe")).status).toBe(0)
    expect((yield* init("es-de")).stderr).toContain("exists already")
    const dry = yield* sync("--dry-run")
    expect([dry.status, dry.stdout]).toEqual([0, expect.stringMatching(/Rally \(USA\).md[\s\S]*gamelist.xml/)])
    expect(all("d")).toEqual([".romm/device.json"])

    write("d/saves/megadrive/Rally (USA).srm", "progress")
    const first = yield* sync()
    expect([first.status, first.stderr]).toEqual([0, expect.stringMatching(/platform toaster[\s\S]*Saves: 1 uploaded/)])
    expect(files("d")).toEqual([
      "bios/dc/dc_boot.bin",
      "bios/scph5501.bin",
      "roms/dreamcast/Sea.chd",
      "roms/dreamcast/gamelist.xml",
      "roms/gb/Moth (Europe).gb",
      "roms/gb/Moth (USA) (Beta).gb",
      "roms/gb/Quest (USA).gb",
      "roms/gb/gamelist.xml",
      "roms/gb/images/Quest (USA)-image.png",
      "roms/megadrive/Rally (USA).md",
      "roms/megadrive/gamelist.xml",
      "roms/megadrive/images/Rally (USA)-image.png",
      "roms/psx/Tale (USA)/Tale (Disc 1).chd",
      "roms/psx/Tale (USA)/Tale (Disc 2).chd",
      "roms/psx/Tale (USA)/Tale (USA).m3u",
      "roms/psx/gamelist.xml",
      "roms/psx/images/Tale (USA)/Tale (USA)-image.png",
      "roms/toaster/Toast.bin",
      "roms/toaster/gamelist.xml",
      "saves/megadrive/Rally (USA).srm",
    ])
    expect(read("d/roms/megadrive/gamelist.xml")).toMatch(
      /<name>R&amp;B: &lt;Rally&gt; \]\]&gt;<\/name>\s*<genre>Racing<.*<image>.\/images\/Rally \(USA\)-image.png</s,
    )
    expect(read("d/roms/gb/gamelist.xml")).toContain("<name>Moth (USA) (Beta)</name>")
    expect(read("d/roms/psx/gamelist.xml").match(/<hidden>true/g)).toHaveLength(2)

    // The listing's cursor moves on for a moment after the library's last update.
    const stamps = () =>
      all("d")
        .filter((path) => !/listing-\w+\.json$/.test(path))
        .map((path) => [path, statSync(join(cwd, "d", path)).ctimeMs])
    const [before, asked] = [stamps(), (yield* server.requests).length]
    const second = yield* sync("--json")
    expect(jsonLines(second.stdout).at(-1)).toMatchObject({ games: { unchanged: 9 }, lists: {}, transferred: 0 })
    expect(stamps()).toEqual(before)
    expect(JSON.stringify((yield* server.requests).slice(asked))).not.toMatch(/\/content|\/assets\//)
  }),
)

it.scopedLive("ES-DE keeps the player's folder, favourites, entries, covers and broken lists", () =>
  Effect.gen(function* () {
    const { command, edit, files, init, read, sync, write } = yield* setUp()
    const [gb, psx] = ["gb", "psx"].map((name) => `d/ES-DE/gamelists/${name}/gamelist.xml`)
    const own = '<!-- mine -->\n\t<game id="7"><path>./Own.gb</path><odd a="1"><b/></odd></game>'
    const beside = "<alternativeEmulator>\n\t<label>SameBoy</label>\n</alternativeEmulator>"
    const favourite = "<game><path>./Quest (USA).gb</path><name>Quest (USA)</name><favorite>true</favorite></game>"
    const list = `<?xml version="1.0"?>\n${beside}\n<gameList>\n\t${own}\n\t${favourite}\n</gameList>\n`
    write(gb, Buffer.from(`\ufeff${list.replaceAll("\n", "\r\n")}`, "utf16le"))
    write("d/ES-DE/gamelists/dreamcast/gamelist.xml", "<gameList><game>")
    write("d/ES-DE/downloaded_media/genesis/covers/Rally (USA).jpg", "mine")
    write("d/ROMs/genesis/Own.md", "own")
    yield* init("es-de", "--region", "USA")

    const first = yield* sync("--no-saves")
    expect([first.status, first.stderr]).toEqual([1, expect.stringMatching(/dreamcast.gamelist.xml: It is left alone/)])
    expect(read("d/ES-DE/gamelists/dreamcast/gamelist.xml")).toBe("<gameList><game>")
    for (const kept of [own, beside, "<name>Quest</name><favorite>true"]) expect(read(gb)).toContain(kept)
    expect(files("d/ROMs/genesis")).toEqual(["Own.md", "Rally (USA).md"])
    expect(read("d/ROMs/psx/Tale (USA).m3u/Tale (USA).m3u")).toBe("Tale (Disc 1).chd\nTale (Disc 2).chd\n")
    expect(read(psx).match(/<path>.*/g)).toEqual(["<path>./Tale (USA).m3u</path>"])
    expect(files("d/ES-DE/downloaded_media")).toEqual([
      "gb/covers/Quest (USA).png",
      "genesis/covers/Rally (USA).jpg",
      "psx/covers/Tale (USA).m3u.png",
    ])

    const saving = ["--", "sh", "-c", "mkdir -p d/saves; echo 1 > 'd/saves/Tale (USA).srm'"]
    const played = yield* command("play", "d/ROMs/psx/Tale (USA).m3u/Tale (USA).m3u", ...saving)
    expect(played.stderr).toMatch(/^uploaded .*Tale/)

    write("d/ES-DE/downloaded_media/gb/covers/Quest (USA).png", "redrawn")
    edit({ selection: { platforms: ["genesis"] } })
    yield* sync("--no-saves")
    expect([files("d/ROMs"), files("d/bios")]).toEqual([["genesis/Own.md", "genesis/Rally (USA).md"], []])
    expect(files("d/ES-DE/downloaded_media")).toEqual(["gb/covers/Quest (USA).png", "genesis/covers/Rally (USA).jpg"])
    expect([read(gb).match(/<path>[^<]*/g), read(psx)]).toEqual([
      ["<path>./Own.gb", "<path>./Quest (USA).gb"],
      '<?xml version="1.0"?>\n<gameList>\n</gameList>\n',
    ])
  }),
)

it.scopedLive("saves go up though the games cannot be listed, and nothing is pruned", () =>
  Effect.gen(function* () {
    const { edit, files, init, sync, write } = yield* setUp()
    yield* init("knulli")
    yield* sync()
    write("d/saves/gb/Quest (USA).srm", "progress")
    const before = files("d")
    edit({ selection: { collection: "Deleted" } })
    const { status, stderr } = yield* sync()
    expect([status, stderr]).toEqual([1, expect.stringMatching(/Could not sync the games[\s\S]*Saves: 1 uploaded/)])
    expect(files("d")).toEqual(before)
  }),
)

it.scopedLive("a restored save goes where the profile says, not among the games", () =>
  Effect.gen(function* () {
    const only = { library: { "roms/genesis/Rally.md": "rally" }, artwork: {}, metadata: {} }
    const { command, files, init, read, sync, write } = yield* setUp(only)
    const save = "d/saves/megadrive/Rally.srm"
    yield* init("batocera")
    write(save, "early")
    yield* sync()
    for (const folder of ["d", "d/roms"]) {
      write(save, `later in ${folder}`)
      const { status } = yield* command("saves", "restore", "1", "--dir", folder)
      expect([status, read(save)]).toEqual([0, "early"])
    }
    expect(files("d").filter((path) => path.endsWith(".srm"))).toEqual(["saves/megadrive/Rally.srm"])

    write("d/.romm/device.json", "{")
    expect((yield* command("saves", "restore", "1", "--dir", "d")).stderr).toContain("device.json")
  }),
)

it.scopedLive("a save whose core is unknown arrives with the --core that the advice names, and stays in sync", () =>
  Effect.gen(function* () {
    const only = { library: { "roms/psx/Tale.chd": "tale" }, artwork: {}, metadata: {} }
    const { command, cwd, init, read, sync, write } = yield* setUp(only)
    write("other/psx/Tale.srm", "progress")
    yield* command("saves", "sync", "--dir", "other")
    write("d/retroarch.cfg", `savefile_directory = "${cwd}/d/saves"\nsort_savefiles_enable = "true"`)
    mkdirSync(join(cwd, "d/saves"))
    yield* init("retroarch")
    expect((yield* sync()).stdout).toContain("(--core)")
    yield* sync("--core", "psx=SwanStation")
    expect(read("d/saves/SwanStation/Tale.srm")).toBe("progress")
    expect((yield* sync()).stderr).toContain("Saves: 1 unchanged")
  }),
)

it.scopedLive("discs that are separate ROMs become one game, whose playlist is played and pruned", () =>
  Effect.gen(function* () {
    const discs = Object.fromEntries([1, 2].map((n) => [`roms/psx/Saga (USA) (Disc ${n}).chd`, `disc ${n}`]))
    const only = { library: { ...discs, "roms/gb/A.gb": "a" }, artwork: {}, metadata: {} }
    const { command, edit, files, init, read, sync } = yield* setUp(only)
    const list = "d/playlists/Sony - PlayStation.lpl"
    yield* init("retroarch")
    yield* sync()
    const { items } = JSON.parse(read(list))
    expect(items).toMatchObject([{ label: "Saga", path: expect.stringMatching(/psx.Saga \(USA\).m3u$/) }])
    expect(read("d/roms/psx/Saga (USA).m3u")).toBe("Saga (USA) (Disc 1).chd\nSaga (USA) (Disc 2).chd\n")
    const saving = ["--", "sh", "-c", "mkdir -p d/saves; echo 1 > 'd/saves/Saga (USA).srm'"]
    expect((yield* command("play", items[0].path, ...saving)).stderr).toMatch(/^uploaded .*Saga/)
    expect((yield* sync()).stderr).toBe("Game files: 3 unchanged. Saves: 1 unchanged. Fetched 0 B.\n")

    edit({ selection: { platforms: ["gb"] } })
    expect((yield* sync()).status).toBe(0)
    expect([files("d/roms"), files("d/saves")]).toEqual([["gb/A.gb"], ["Saga (USA).srm"]])
    expect(JSON.parse(read(list)).items).toEqual([])
  }),
)

it.scopedLive("GameCube discs make one game, in a folder as well as loose", () =>
  Effect.gen(function* () {
    const discs = ["Cube/Cube", "Loose"].flatMap((name) => [1, 2].map((n) => `roms/ngc/${name} (Disc ${n}).rvz`))
    const only = { library: Object.fromEntries(discs.map((path) => [path, path])), artwork: {}, metadata: {} }
    const { init, read, sync } = yield* setUp(only)
    yield* init("batocera")
    yield* sync()
    expect(read("d/roms/gamecube/Cube/Cube.m3u")).toBe("Cube (Disc 1).rvz\nCube (Disc 2).rvz\n")
    const list = read("d/roms/gamecube/gamelist.xml")
    expect(list.match(/<path>.*m3u/g)).toEqual(["<path>./Cube/Cube.m3u", "<path>./Loose.m3u"])
    expect(list.match(/<hidden>true/g)).toHaveLength(4)
  }),
)

it.scopedLive("a mirror says when regions need names to go by", () =>
  Effect.gen(function* () {
    const { command, files } = yield* setUp()
    const mirror = ["mirror", "--platform", "gb", "--region", "USA", "--prune", "--to", "m"]
    expect((yield* command(...mirror)).stderr).toContain("--region keeps 1 ROM of other regions")
    expect(files("m")).toHaveLength(4)
    expect((yield* command(...mirror, "--match-names")).stdout).toMatch(/^removed .*Quest \(Japan\).gb\n$/)
  }),
)

it.scopedLive("a cover is fetched again when it changes or is deleted, and a missing one fails nothing", () =>
  Effect.gen(function* () {
    const { cwd, files, init, read, server, sync } = yield* setUp()
    const cover = "d/thumbnails/Sega - Mega Drive - Genesis/Named_Boxarts/R_B_ _Rally_ ]]_.png"
    yield* init("retroarch")
    yield* sync("--no-saves")
    rmSync(join(cwd, cover))
    expect((yield* sync("--no-saves")).stderr).toContain("Covers: 1 written.")
    expect(read(cover)).toContain("rally")

    yield* server.setArtwork({
      "roms/genesis/Rally (USA).md": { cover: Buffer.from("ffd8ffe000104a464946", "hex") },
      "roms/gb/Moth (Europe).gb": { cover: png("moth") },
    })
    yield* server.inject(Fault.status({ path: "/assets/", status: 404, times: Infinity }))
    const missing = yield* sync("--no-saves")
    expect([missing.status, read(cover)]).toEqual([0, expect.stringContaining("rally")])
    yield* server.clearFaults
    yield* server.setArtwork({ "roms/genesis/Rally (USA).md": { cover: Buffer.from("ffd8ffe000104a46494600", "hex") } })
    expect((yield* sync("--no-saves")).stderr).toContain("Covers: 1 written.")
    expect(files("d/thumbnails/Sega - Mega Drive - Genesis")).toEqual(["Named_Boxarts/R_B_ _Rally_ ]]_.jpg"])
  }),
)

it.scopedLive(
  "RetroArch launches a game from the generated playlist, and its save reaches a second device",
  ({ skip }) =>
    Effect.gen(function* () {
      if (!hasRetroArch || core === undefined) return skip("needs Debian's retroarch and libretro-gambatte")
      const cartridge = readFileSync(join(projectRoot, "test/fixtures/frontends/Clock (USA).gb"))
      const only = { library: { "roms/gb/Clock (USA).gb": cartridge }, artwork: {}, metadata: {} }
      const { command, cwd, read, write } = yield* setUp(only)
      const counterIn = (save) => readFileSync(join(cwd, save))[0]
      const setUpDevice = (name) =>
        Effect.gen(function* () {
          const folders = [`savefile_directory = "${cwd}/${name}/saves"`, `playlist_directory = "${cwd}/${name}/lists"`]
          write(`${name}/retroarch.cfg`, [...headless, ...folders, 'sort_savefiles_enable = "false"'].join("\n"))
          mkdirSync(join(cwd, name, "saves"))
          expect((yield* command("device", "init", name, "--frontend", "retroarch", "--all")).status).toBe(0)
          expect((yield* command("device", "sync", name)).status).toBe(0)
          const [{ path }] = JSON.parse(read(`${name}/lists/Nintendo - Game Boy.lpl`)).items
          return command("play", path, "--", ...playBriefly(cwd, join(cwd, name, "retroarch.cfg"), path))
        })

      expect(yield* Effect.flatten(setUpDevice("a"))).toMatchObject({ status: 0 })
      const counter = counterIn("a/saves/Clock (USA).srm")
      const playOnB = yield* setUpDevice("b")
      expect(counterIn("b/saves/Clock (USA).srm")).toBe(counter)
      yield* playOnB
      yield* command("device", "sync", "a")
      expect(counterIn("a/saves/Clock (USA).srm")).toBe((counter + 1) % 256)
      expect(existsSync(join(cwd, "a/roms/gb/Clock (USA).srm"))).toBe(false)
    }),
  120_000,
)
