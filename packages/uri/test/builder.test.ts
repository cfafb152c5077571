import { spawnSync } from "node:child_process"
import { fileURLToPath } from "node:url"
import { inspect } from "node:util"
import * as Option from "effect/Option"
import { expect, it } from "vitest"
import * as UriBuilder from "#uri/UriBuilder"
import { fault, text, uri } from "./support.js"

const { empty, from } = UriBuilder
const base = from(uri("https://u:p@h/api?a=1&b=%7e#f"))

it.each([
  [
    "https://me%40home:p%3A@[::1]:8443/a%20b/c%2Fd?q=1%2B1&flag#%23",
    empty
      .scheme("https")
      .userinfo("me@home", "p:")
      .host("::1")
      .port(8443)
      .path("/a b")
      .appendSegment("c/d")
      .appendParam("q", "1+1")
      .appendParam("flag", null)
      .fragment("#"),
  ],
  [
    "//h",
    empty
      .scheme(undefined)
      .userinfo(Option.none())
      .host("h")
      .port(undefined)
      .path("")
      .appendSegment(Option.none())
      .appendPath(undefined)
      .query(undefined)
      .appendParam("a", undefined)
      .fragment(Option.none()),
  ],
  ["//h:1/0//a/b", empty.host("h").port(Option.some(1)).appendSegment(0).appendSegment("").appendPath("/a/b")],
  ["mailto:a@b", empty.scheme("mailto").path("a@b")],
  ["/a", empty.appendPath("/a")],
  ["a%3Ab", empty.appendSegment("a:b")],
  ["file:///a%20b?k=1", from({ scheme: "file", host: "", path: "/a b", query: { k: 1 } })],
  ["https://u:p@h/api?a=1&b=%7e#f", base],
  ["https://u:p@h/api/roms?a=1&b=%7e&a=2#f", base.appendPath("roms").appendParam("a", 2)],
  ["https://u:p@h/roms?a=2&b=%7e#f", base.path("/roms").setParam("a", 2)],
  ["https://other@h:1/api?c=3#", base.userinfo("other").port(1).query({ c: 3 }).fragment("")],
])("builds %s", (expected, builder) => {
  expect(text(builder.build())).toBe(expected)
})

it.each([
  ["RootlessPath", empty.host("h").path("a").appendParam("k", 1)],
  ["DoubleSlashPath", empty.scheme("x").path("//a")],
  ["ColonInFirstSegment", empty.path("a:b/c")],
  ["InvalidHost", empty.host("a b").port(-1).path("")],
  ["MissingHost", from(uri("/a")).port(80)],
])("fails with %s", (reason, builder) => {
  expect(fault(builder.build())).toBe(reason)
})

it("shows no password when logged", () => {
  const builder = empty.userinfo("me", "hunter2")
  expect(inspect(builder, { depth: null }) + JSON.stringify(builder)).not.toContain("hunter2")
})

it("has types that refuse steps out of order", () => {
  const here = (path) => fileURLToPath(new URL(path, import.meta.url))
  const compiler = here("../../../node_modules/typescript/bin/tsc")
  const { status, stdout, stderr } = spawnSync(process.execPath, [compiler, "-p", here("types")], { encoding: "utf8" })
  expect({ status, output: stdout + stderr }).toEqual({ status: 0, output: "" })
})
