import { SystemError } from "@effect/platform/Error"
import * as FileSystem from "@effect/platform/FileSystem"
import { NodeContext } from "@effect/platform-node"
import { describe, expect, it } from "@effect/vitest"
import { Effect, FastCheck as fc } from "effect"
import { fold, isUnsafe, localName, portable, posix, tagged } from "#storage/shared/Names"
import { probe } from "#storage/shared/NamesProbe"

describe("local names", () => {
  it.each([
    "Cats & Dogs #2 + 100% Fun [!].gb",
    "A, B.gb",
    "Already%20Encoded.gb",
    "Élan.gb",
    "E\u0301lan.gb",
    "星のかけら (Japan).gb",
    "Wait... what.gb",
    "Console.gb",
    `${"x".repeat(252)}.gb`,
  ])("keeps %s everywhere", (name) => {
    expect(isUnsafe(name)).toBe(false)
    expect([localName(name, posix), localName(name, portable)]).toEqual([name, name])
  })

  // These are on users' disks: a change would download every mapped file again.
  it.each([
    ["Who Is It? Part 1: The Start.gb", "Who Is It_ Part 1_ The Start~7e1203facec1.gb"],
    ["CON", "CON_~f119aa5d63eb"],
    ["nul.tar.gz", "nul_~3414c0f3f8c7.tar.gz"],
    ["Super Bros.", "Super Bros_~dfd79401f515"],
    ["back\\slash\t.gb", "back_slash_~dd38cddb77a6.gb"],
  ])("maps %s only where it cannot be held", (name, expected) => {
    expect(localName(name, posix)).toBe(name)
    expect(localName(name, portable)).toBe(expected)
  })

  it("shortens a long name between characters and keeps its extension", () => {
    expect(localName(`${"星".repeat(90)}.iso`, posix)).toMatch(/^星{79}~[0-9a-f]{12}\.iso$/)
  })

  it.each(["", ".", "..", "/etc", "a/b", "\\host", "C:\\x", "..\\x", "a\\..\\b", "a\0b", "\ud800"])(
    "refuses %j",
    (name) => {
      expect(isUnsafe(name)).toBe(true)
    },
  )

  it.each([
    ["game.gb", "GAME.GB"],
    ["É", "e\u0301"],
    ["ς", "σ"],
    ["ẞ", "ß"],
  ])("takes %s and %s for one name, and tags them apart", (a, b) => {
    expect(fold(a)).toBe(fold(b))
    expect(fold(tagged(a, portable))).not.toBe(fold(tagged(b, portable)))
  })

  it("gives names that fit, and never one name for two, even for a name that is another's stand-in", () => {
    const piece = fc.constantFrom("a", "_", "?", ":", ".", " ", "con", ".gb", "星", "😀", "x".repeat(120))
    const name = fc.array(piece, { minLength: 1, maxLength: 5 }).map((pieces) => pieces.join(""))
    const rules = fc.constantFrom(posix, portable, { ...posix, maxBytes: 143 })
    const property = fc.property(fc.array(name, { maxLength: 30 }), rules, (drawn, rules) => {
      const names = [...new Set(drawn.flatMap((name) => [name, localName(name, rules)]))]
      const local = names.map((name) => localName(name, rules))
      expect(new Set(local.map((name) => Buffer.from(name).toString("hex"))).size).toBe(names.length)
      for (const name of local) {
        expect(Buffer.byteLength(name)).toBeLessThanOrEqual(rules.maxBytes)
        if (rules.windows) expect(name).not.toMatch(/[?:]|[. ]$|^con *(\.|$)/)
      }
    })
    fc.assert(property, { seed: 1, numRuns: 200 })
  })
})

describe("probing a folder", () => {
  /** Probes a real folder through a driver that changes or refuses names. */
  const probeThrough = (store) =>
    Effect.gen(function* () {
      const fs = yield* FileSystem.FileSystem
      const directory = yield* fs.makeTempDirectoryScoped()
      const via = (use) => (path) => {
        const cut = path.lastIndexOf("/") + 1
        const name = store(path.slice(cut))
        return name === undefined
          ? Effect.fail(new SystemError({ module: "FileSystem", method: "open", reason: "Unknown" }))
          : use(path.slice(0, cut) + name)
      }
      const driver = { ...fs, exists: via(fs.exists), writeFileString: via((path) => fs.writeFileString(path, "")) }
      const rules = yield* probe(directory).pipe(Effect.provideService(FileSystem.FileSystem, driver))
      expect(yield* fs.readDirectory(directory)).toEqual([])
      return rules
    }).pipe(Effect.scoped, Effect.provide(NodeContext.layer))

  it.effect.each([
    ["ext4", (name) => name, posix],
    [
      "FAT that lists in lower case",
      (name) => (/[?:]/.test(name) ? undefined : name.toLowerCase()),
      { ...portable, changesCase: true },
    ],
    ["a driver that drops trailing dots", (name) => name.replace(/\.$/, ""), { ...posix, windows: true }],
    ["case-sensitive APFS", (name) => name.normalize("NFD"), { ...posix, foldsCase: true }],
    ["eCryptfs", (name) => (name.length > 143 ? undefined : name), { ...posix, maxBytes: 143 }],
  ])("recognises %s", ([, store, expected]) => Effect.map(probeThrough(store), (r) => expect(r).toEqual(expected)))

  it.effect("recognises exFAT, which keeps the case that a name was first given", () => {
    const first = new Map()
    const store = (name) => first.get(name.toLowerCase()) ?? (first.set(name.toLowerCase(), name) && name)
    return Effect.map(
      probeThrough((name) => (/[?:]/.test(name) ? undefined : store(name))),
      (rules) => expect(rules).toEqual(portable),
    )
  })

  it.effect("fails on a disk that takes no file, rather than guess", () =>
    Effect.map(Effect.flip(probeThrough(() => undefined)), (error) => expect(error._tag).toBe("SystemError")),
  )
})
