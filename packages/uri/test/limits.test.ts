import * as Either from "effect/Either"
import { expect, it } from "vitest"
import * as GeoParams from "#uri/GeoParams"
import * as GeoUri from "#uri/GeoUri"
import * as MediaFragment from "#uri/MediaFragment"
import * as Mrl from "#uri/Mrl"
import * as Uri from "#uri/Uri"
import * as UriBuilder from "#uri/UriBuilder"
import { fault, ok } from "./support.js"

const tooLong = `TooLong at ${Uri.maxLength}`

it.each([
  ["x:", Uri.parse],
  ["y:", Uri.parseLenient],
  ["geo:1,2;a=", GeoUri.parse],
  ["a=", GeoParams.parse],
  ["x/a://", Mrl.parse],
  ["id=", MediaFragment.parse],
])("reads %s... up to the limit and no further", (start, parse) => {
  const longest = start.padEnd(Uri.maxLength, "a")
  expect(ok(parse(longest)).toJSON() === longest).toBe(true)
  expect(fault(parse(`${longest}a`))).toBe(tooLong)
})

it("counts the limit after encoding", () => {
  const path = "/".padEnd(Uri.maxLength / 2, "é")
  expect(fault(Uri.parseLenient(path))).toBe(tooLong)
  expect(fault(Uri.fromFilePath(path))).toBe(tooLong)
  expect(fault(UriBuilder.empty.path(path).build())).toBe(tooLong)
})

const everything = (uri) => {
  const readers = [Uri.host, Uri.segments, Uri.parent, Uri.extension, Uri.label, Uri.paramKeys, Uri.toFilePath]
  const edits = [Uri.normalize({ schemeBased: true }), Uri.resolve(uri), Uri.setParam("a", 1), Uri.pickParams(["a"])]
  return [...readers, ...edits].map((operation) => operation(uri))
}
const lenient = (text) => Either.map(Uri.parseLenient(text), everything)

// Nothing is timed. At this size, quadratic work takes some 10^11 steps and runs into the test's timeout, and
// recursion or a spread overflows the stack.
it.each([
  ["", "a", " :", Uri.parse, "InvalidScheme"],
  ["//", ":", "[", Uri.parse, "InvalidPort"],
  ["//", "a@", "", Uri.parse, "InvalidCharacter"],
  ["//[", "1:", "]", Uri.parse, "InvalidHost"],
  ["/", "%41", "%", Uri.parse, "InvalidPercentEncoding"],
  ["x://a/", "?/", "##", Uri.parse, "InvalidCharacter"],
  ["//", "é", "", lenient, "InvalidCharacter"],
  ["a", " ", "a", lenient, "TooLong"],
  ["//", "1.", "a", lenient, "accepted"],
  ["//a:", "0", "", lenient, "accepted"],
  ["file:///", "a/../", "", lenient, "accepted"],
  ["x:", "../", "", lenient, "accepted"],
  ["file:///a", "/", "b", lenient, "accepted"],
  ["mailto:", "@.a", "", lenient, "accepted"],
  ["/", "%FF", "", lenient, "accepted"],
  ["?", "a=bc&", "", lenient, "accepted"],
  ["geo:0.", "0", "x,1", GeoUri.parse, "InvalidCoordinate"],
  ["geo:1,2", ";a=bc", "", GeoUri.parse, "accepted"],
  ["x/", "a,", "a://", Mrl.parse, "accepted"],
  ["x://#", "!/ab", "!", Mrl.parse, "InvalidMember"],
  ["t=", "1", ":,,", MediaFragment.parse, "accepted"],
  ["t=", "1", ":x", MediaFragment.parse, "accepted"],
  ["", "track=a&", "", MediaFragment.parse, "accepted"],
])("is linear in %j, %j again and again, then %j", (start, repeated, end, run, expected) => {
  const result = run(start + repeated.repeat((Uri.maxLength - 32) / repeated.length) + end)
  expect(Either.isLeft(result) ? result.left.reason : "accepted").toBe(expected)
})
