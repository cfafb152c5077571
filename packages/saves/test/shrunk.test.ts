/** A save that has lost most of its content is held back. */
import { randomBytes } from "node:crypto"
import { deflateSync } from "node:zlib"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Saves from "#client/generated/Saves"
import * as Content from "#http/Content"
import { twoSyncedDevices } from "./support.js"

const good = "progress".repeat(1024)

/** A save as RetroArch compresses it. */
const compressed = (content) => {
  const [header, packed] = [Buffer.alloc(24), deflateSync(content)]
  header.write("#RZIPv\x01#")
  header.writeUInt32LE(131072, 8)
  header.writeBigUInt64LE(BigInt(content.length), 12)
  header.writeUInt32LE(packed.length, 20)
  return Buffer.concat([header, packed])
}

it.scopedLive.each([
  ["cut short", good, good.slice(0, 100), /100 bytes here, and 8192 bytes there/],
  ["filled with zeros", good, Buffer.alloc(8192), /blank or cut short here/],
  ["compressed, and cut short", good, compressed(randomBytes(8192)).subarray(0, 8000), /blank or cut short here/],
  ["larger than the compressed one, with less in it", compressed(good), good.slice(0, 100), /8192 bytes once unpacked/],
])("a save that is %s goes nowhere without consent", ([, content, damaged, advice]) =>
  Effect.gen(function* () {
    const { a, b, history } = yield* twoSyncedDevices({ content })
    a.write(damaged)
    expect(yield* a.runAsForetold()).toMatchObject([
      { _tag: "Conflict", hasShrunk: true, advice: expect.stringMatching(advice) },
    ])
    expect(yield* history()).toHaveLength(1)
    expect(yield* a.sync({ allowShrunk: true })).toEqual(["Uploaded"])
    const before = b.read()
    expect(yield* b.runAsForetold()).toMatchObject([{ _tag: "Conflict", hasShrunk: true }])
    expect(b.read()).toBe(before)
    expect(yield* b.sync({ allowShrunk: true })).toEqual(["Downloaded"])
  }),
)

it.scopedLive("a save that is merely compressed goes round, and is downloaded once", () =>
  Effect.gen(function* () {
    const { a, b, requests } = yield* twoSyncedDevices({ content: good })
    const before = (yield* requests(/content/)).length
    a.write(compressed(`${good}!`))
    expect([yield* a.sync(), yield* b.sync()]).toEqual([["Uploaded"], ["Downloaded"]])
    expect(yield* requests(/content/)).toHaveLength(before + 1)
  }),
)

it.scopedLive("the web player's `null` replaces no save, and the device can put the good one back", () =>
  Effect.gen(function* () {
    const { a, b, romm, use, history } = yield* twoSyncedDevices({ content: good })
    yield* use(romm.call(Saves.update({ id: 1, body: { saveFile: Content.text("null", { name: "Quest.srm" }) } })))
    expect(yield* a.run()).toMatchObject([
      { _tag: "Conflict", local: { size: 8192 }, server: { size: 4, device: "romm-effect" } },
    ])
    expect([yield* a.sync({ prefer: "local" }), yield* b.sync()]).toEqual([["Uploaded"], ["Unchanged"]])
    expect((yield* history()).at(-1)).toBe(good)
  }),
)
