import { inspect } from "node:util"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Equal from "effect/Equal"
import * as HashSet from "effect/HashSet"
import * as Logger from "effect/Logger"
import * as Schema from "effect/Schema"
import { describe, expect, it } from "vitest"
import * as GeoParams from "#uri/GeoParams"
import * as GeoUri from "#uri/GeoUri"
import * as MediaFragment from "#uri/MediaFragment"
import * as Mrl from "#uri/Mrl"
import * as Uri from "#uri/Uri"
import { ok, uri } from "./support.js"

it.each([
  ["x://u:p@a", "x://u:p@b", Uri],
  ["geo:1,2", "geo:1,3", GeoUri],
  ["a=1", "a=2", GeoParams],
  ["x/a://u:p@h", "x/b://u:p@h", Mrl],
  ["t=1", "t=2", MediaFragment],
])("%s has Equal, Hash, Order, a Schema and JSON", (first, second, module) => {
  const [a, again, b] = [first, first, second].map((text) => Schema.decodeSync(module.Schema)(text))
  expect([Equal.equals(a, again), Equal.equals(a, b)]).toEqual([true, false])
  expect(HashSet.size(HashSet.make(a, again, b))).toBe(2)
  expect([module.Order(a, b), module.Order(a, again), module.Order(b, a)]).toEqual([-1, 0, 1])
  expect(Schema.encodeSync(module.Schema)(a)).toBe(first)
  expect(JSON.stringify({ a })).toBe(`{"a":"${first}"}`)
})

it("keeps kinds of value apart", () => {
  expect(Equal.equals(uri("geo:1,2"), ok(GeoUri.parse("geo:1,2")))).toBe(false)
})

it("reports a Schema failure without the input", () => {
  const { message } = Schema.decodeEither(Uri.Schema)("x://me:hunter2@h/ ").left
  expect(message).toContain("at position 17")
  expect(message).not.toContain("hunter2")
})

describe.each([uri("x://me:hunter2@h/a"), ok(Mrl.parse("x/ts://me:hunter2@h/a"))])("userinfo of a $_tag", (value) => {
  const expectHidden = (output) => {
    expect(output).toContain("//<redacted>@h/a")
    expect(output).not.toContain("hunter2")
  }

  it("is hidden from strings and the console", () => {
    expectHidden(`${value}`)
    expectHidden(inspect({ value }))
    expectHidden(inspect(Either.right(value)))
  })

  it.each([
    ["string", Logger.stringLogger],
    ["logfmt", Logger.logfmtLogger],
    ["JSON", Logger.jsonLogger],
  ])("is hidden from the %s logger", (_, format) => {
    const lines = []
    const logger = Logger.replace(
      Logger.defaultLogger,
      Logger.map(format, (line) => lines.push(line)),
    )
    const logs = [Effect.log(value), Effect.log({ nested: [value] }), Effect.annotateLogs(Effect.log(""), { value })]
    Effect.runSync(Effect.provide(Effect.all(logs), logger))
    expect(lines).toHaveLength(3)
    lines.forEach(expectHidden)
  })
})
