import * as Option from "effect/Option"
import { expect, it } from "vitest"
import * as Uri from "#uri/Uri"
import { text, uri } from "./support.js"

const self = uri("/?a=1&flag&b=x+y%2b&&%61=2=3&empty=#f")

it("reads ordered pairs, with repeats and keys without values", () => {
  expect(Uri.params(self)).toEqual([
    ["a", "1"],
    ["flag", null],
    ["b", "x y+"],
    ["a", "2=3"],
    ["empty", ""],
  ])
  expect(Uri.paramKeys(self)).toEqual(["a", "flag", "b", "empty"])
  expect(Uri.getAllParams(self, "a")).toEqual(["1", "2=3"])
  expect(["a", "flag", "A"].map((key) => Uri.getParam(self, key).value)).toEqual(["1", "", undefined])
  expect(["flag", "A", ""].map((key) => Uri.hasParam(self, key))).toEqual([true, false, false])
})

it.each([
  ["set in place", Uri.setParam("a", "é"), "/?a=%C3%A9&flag&b=x+y%2b&&empty=#f"],
  ["set many", Uri.setParams({ z: 1n, flag: [true, null], a: [] }), "/?flag=true&flag&b=x+y%2b&&empty=&z=1#f"],
  [
    "set from entries",
    Uri.setParams([
      ["b", 1],
      ["b", 2],
    ]),
    "/?a=1&flag&b=1&b=2&&%61=2=3&empty=#f",
  ],
  ["set nothing", Uri.setParams({ a: undefined, b: Option.none() }), text(self)],
  ["append", Uri.appendParam("a&", Option.some("+ =")), "/?a=1&flag&b=x+y%2b&&%61=2=3&empty=&a%26=%2B%20%3D#f"],
  ["remove", Uri.removeParam("a"), "/?flag&b=x+y%2b&&empty=#f"],
  ["pick", Uri.pickParams(["b", "missing", "a"]), "/?b=x+y%2b&a=1&%61=2=3#f"],
])("leaves other pairs' bytes alone: %s", (_, edit, expected) => {
  expect(text(edit(self))).toBe(expected)
})

it("has a query only while it has pairs, unless it was written empty", () => {
  expect(text(Uri.removeParam(uri("/?a=1"), "a"))).toBe("/")
  expect(text(Uri.removeParam(uri("/?"), "a"))).toBe("/?")
  expect(text(Uri.appendParams(uri("/"), { a: undefined, b: [] }))).toBe("/")
  expect(text(Uri.appendParams(uri("/?"), new URLSearchParams("a=1")))).toBe("/?a=1")
})

it("writes a lone surrogate as U+FFFD", () => {
  expect(text(Uri.appendParam(uri(""), "\uDC00", "🎮\uD83C"))).toBe("?%EF%BF%BD=%F0%9F%8E%AE%EF%BF%BD")
})
