import { expect, it } from "vitest"
import * as Scheme from "#uri/Scheme"
import * as Uri from "#uri/Uri"
import { fault, ok, text, uri } from "./support.js"

it("tells an absent component from an empty one", () => {
  const absent = { userinfo: undefined, host: undefined, port: undefined, query: undefined, fragment: undefined }
  expect({ ...uri("x:") }).toEqual({ ...absent, scheme: "x", path: "" })
  expect({ ...uri("x://@:?#") }).toEqual({
    scheme: "x",
    userinfo: "",
    host: "",
    port: "",
    path: "",
    query: "",
    fragment: "",
  })
})

it.each([
  ["1http://a", "InvalidScheme at 0"],
  ["ht_tp://a", "InvalidScheme at 2"],
  [":a", "InvalidScheme at 0"],
  ["http://a b@c", "InvalidCharacter at 8"],
  ["http://a@b@c", "InvalidCharacter at 8"],
  ["http://u@é", "InvalidCharacter at 9"],
  ["//u@[::g]", "InvalidHost at 4"],
  ["//[::1", "InvalidHost at 2"],
  ["//[::1]x", "InvalidHost at 2"],
  ["http://[::1]:8o", "InvalidPort at 14"],
  ["http://a/b c?d#e", "InvalidCharacter at 10"],
  ["http://a/100%", "InvalidPercentEncoding at 12"],
  ["/a?b[]#c", "InvalidCharacter at 4"],
  ["/a?b#c#", "InvalidCharacter at 6"],
  ["/a\n", "InvalidCharacter at 2"],
])("refuses %j: %s", (input, expected) => {
  expect(fault(Uri.parse(input))).toBe(expected)
  expect(Uri.isValid(input)).toBe(false)
})

it("gives the position in its message, and never the input", () => {
  const error = Uri.parse("https://me:hunter2 @host").left
  expect(error.message).toBe("This character must be percent-encoded in the userinfo of a URI (at position 18)")
  expect(JSON.stringify(error) + error.stack).not.toContain("hunter2")
})

it.each([
  [
    "/api/saves/1/content?timestamp=2025-01-01 10:00:00+00:00",
    "/api/saves/1/content?timestamp=2025-01-01%2010:00:00+00:00",
  ],
  ["http://a/Pokémon [!] 100%.gb", "http://a/Pok%C3%A9mon%20%5B!%5D%20100%25.gb"],
  ["http://a/half%20done here", "http://a/half%20done%20here"],
  ["\uFEFF http://a/b\r\n", "http://a/b"],
  ["http://a/b\r\nc", "http://a/b%0D%0Ac"],
  ["http://me@home:p ss@a/", "http://me%40home:p%20ss@a/"],
  ["http://bücher.example:81/#a#b", "http://xn--bcher-kva.example:81/#a%23b"],
  ["Zelda II: Link/a:b", "Zelda%20II%3A%20Link/a:b"],
  ["/a\\b\uD800", "/a%5Cb%EF%BF%BD"],
])("leniently reads %j", (input, expected) => {
  expect(text(Uri.parseLenient(input))).toBe(expected)
})

it.each([
  ["  http://é@a b/", "InvalidCharacter at 12"],
  ["http://bücher.example:x/", "InvalidPort at 22"],
  ["http://good.example\\@evil.example/", "InvalidCharacter at 19"],
  ["http://[::1/", "InvalidHost at 7"],
])("does not guess the server of %j", (input, expected) => {
  expect(fault(Uri.parseLenient(input))).toBe(expected)
})

it("converts to and from URL", () => {
  expect(text(Uri.fromUrl(new URL("http://a/b|c?d[]=1")))).toBe("http://a/b%7Cc?d%5B%5D=1")
  expect(ok(Uri.toUrl(uri("HTTP://u:p@A:80/b/../c"))).href).toBe("http://u:p@a/c")
  expect(fault(Uri.toUrl(uri("/relative")))).toBe("InvalidUrl")
  expect(fault(Uri.toUrl(uri("http://a:99999")))).toBe("InvalidUrl")
})

it.each([
  ["HTTP://a/b c", "http", "a/b c"],
  ["file:///a%20b", "file", "/a%20b"],
  ["mailto:a@b", "mailto", "a@b"],
  ["x://a", "x", "a"],
  ["C:\\roms", undefined, undefined],
  ["c:/roms", undefined, undefined],
  ["roms/a:b", undefined, undefined],
])("finds the scheme and location of the plain string %j", (input, scheme, location) => {
  expect([Scheme.get(input).value, Scheme.location(input).value]).toEqual([scheme, location])
})

it("checks scheme names", () => {
  expect(["a", "git+ssh", "", "1a", "a:", "a\n"].filter(Scheme.isValid)).toEqual(["a", "git+ssh"])
  expect(["HTTP://a", "https://a", "http"].filter(Scheme.has("Http"))).toEqual(["HTTP://a"])
})
