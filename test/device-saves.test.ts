/** What the command says and does when a device's saves need the player. */
import { hostname } from "node:os"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { libraryOf } from "../packages/mirror/test/support.js"
import { setUpCard } from "./support/card.js"

const library = libraryOf("roms/gb/A.gb", "roms/gb/B.gb", "roms/gbc/A.gbc")

/** A card with synced saves of two games, and the command of a second folder that has them too. */
const withSaves = Effect.gen(function* () {
  const fixture = yield* setUpCard({ library }, { selection: { platforms: ["gb"] } })
  for (const name of ["A", "B"]) fixture.card.write(`saves/gb/${name}.srm`, "1".repeat(8192))
  yield* fixture.sync()
  const syncPc = fixture.command("saves", "sync", "--dir", "pc", "--device-name", "Study")
  return yield* Effect.as(syncPc, { ...fixture, syncPc })
})

it.scopedLive("a conflict shows both sides, and --rom settles one game", () =>
  Effect.gen(function* () {
    const { card, command, home, sync, syncPc } = yield* withSaves
    for (const name of ["A", "B"]) {
      card.write(`saves/gb/${name}.srm`, "2".repeat(8192))
      home.write(`pc/gb/${name}.srm`, "3".repeat(9216))
    }
    yield* syncPc
    const { status, stdout } = yield* command("device", "sync", "card")
    expect([status, stdout]).toEqual([
      1,
      expect.stringMatching(/here: +8.0 KiB, \d{4}.*\n +server: 9.0 KiB, \d{4}.*, from Study/),
    ])
    expect((yield* sync("--prefer", "server", "--rom", "gb/B.gb")).summary.saves).toEqual({ downloaded: 1 })
    expect(["A", "B"].map((name) => card.read(`saves/gb/${name}.srm`)[0])).toEqual(["2", "3"])
  }),
)

it.scopedLive("a save that was cut short goes up only with the flag", () =>
  Effect.gen(function* () {
    const { card, sync } = yield* withSaves
    card.write("saves/gb/A.srm", "1".repeat(100))
    expect((yield* sync()).summary.saves).toEqual({ conflict: 1, unchanged: 1 })
    expect((yield* sync("--allow-shrunk-saves")).summary.saves).toEqual({ uploaded: 1, unchanged: 1 })
  }),
)

it.scopedLive("a device's advice names only the flags that its sync takes", () =>
  Effect.gen(function* () {
    const { card, command } = yield* withSaves
    for (const file of ["A.srm", "snes/B.srm", "Lost.srm"]) card.write(`saves/${file}`, "stale")
    card.write("saves/gb/A.srm", "cut")
    const { stdout, stderr } = yield* command("device", "sync", "card")
    const help = (yield* command("device", "sync", "--help")).stdout
    expect(stdout).toContain("in the profile")
    expect((stdout + stderr).match(/--[a-z-]+/g).filter((flag) => !help.includes(flag))).toEqual([])
  }),
)

it.scopedLive("a game's first save goes to that game when a namesake takes its place in the same sync", () =>
  Effect.gen(function* () {
    const { api, card, edit, sync } = yield* setUpCard(
      { library },
      { frontend: "retroarch", selection: { platforms: ["gb"] } },
    )
    yield* sync()
    card.write("saves/A.srm", "played on the Game Boy")
    edit({ selection: { platforms: ["gbc"] } })
    expect([(yield* sync()).status, (yield* card.list).filter((path) => path.endsWith(".srm"))]).toEqual([0, []])
    expect(yield* api("saves")).toMatchObject([{ file_path: expect.stringContaining("/gb/") }])
  }),
)

it.scopedLive("a mirror whose saves are synced does not bring back the library's old save", () =>
  Effect.gen(function* () {
    const { card, command, mirror } = yield* setUpCard({ library: libraryOf("roms/gb/A.gb", "roms/gb/A.srm") })
    card.remove(".romm")
    const syncBoth = Effect.zipRight(mirror("--all"), command("saves", "sync", "--dir", "card/roms"))
    yield* mirror("--all")
    card.write("roms/gb/A.srm", "today's")
    yield* syncBoth
    card.remove("roms/gb/A.srm")
    yield* syncBoth
    expect(card.read("roms/gb/A.srm")).toBe("today's")
  }),
)

it.scopedLive("a card that was registered under the host's name gets its own, and then the profile's", () =>
  Effect.gen(function* () {
    const { api, command, edit, sync } = yield* setUpCard({ library })
    const names = Effect.map(api("devices"), (devices) => devices.map(({ name }) => name))
    yield* command("saves", "sync", "--dir", "card", "--device-name", hostname())
    expect(yield* names).toEqual([hostname()])
    expect(yield* Effect.zipRight(sync(), names)).toEqual([expect.stringMatching(/^card \(batocera \w+\)$/)])
    edit({ name: "Pocket" })
    expect(yield* Effect.zipRight(sync(), names)).toEqual(["Pocket"])
  }),
)
