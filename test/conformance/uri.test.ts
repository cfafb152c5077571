import { readFileSync } from "node:fs"
import { Either } from "effect"
import { expect, it } from "vitest"
import * as Uri from "#uri/Uri"
import { describeShared, sharedPath } from "../support/shared.js"

const cases = (file) => JSON.parse(readFileSync(sharedPath("uri", file), "utf8")).cases
const uri = (text) => Either.getOrThrow(Uri.parse(text))

describeShared("RFC 3986 public cases", () => {
  const components = ["scheme", "userinfo", "host", "port", "path", "query", "fragment"]

  it.each(cases("uri-parse.json"))("parses $input", (expected) => {
    const parsed = Uri.parse(expected.input)
    expect(Either.isRight(parsed)).toBe(expected.valid)
    expect(Uri.isValid(expected.input)).toBe(expected.valid)
    if (Either.isLeft(parsed)) return expect(parsed.left.position).toBeLessThan(expected.input.length)
    for (const name of components) expect(parsed.right[name], name).toBe(expected[name] ?? undefined)
    // An edit that changes nothing makes the text again from the components.
    expect(Uri.format(Uri.remove(parsed.right))).toBe(expected.input)
  })

  it.each(cases("uri-resolve.json"))("resolves $ref against $base", ({ base, ref, expected }) => {
    expect(Uri.format(Uri.resolve(uri(base), uri(ref)))).toBe(expected)
  })

  it.each(cases("uri-normalize.json"))("normalizes $input", ({ input, expected, schemeBased }) => {
    expect(Uri.format(Uri.normalize(uri(input), { schemeBased }))).toBe(expected)
    expect(Uri.isNormalized(uri(input), { schemeBased })).toBe(input === expected)
  })

  it.each(cases("uri-equal.json"))("compares $a with $b", ({ a, b, equal, schemeBased }) => {
    expect(Uri.equivalence({ schemeBased: true })(uri(a), uri(b))).toBe(equal)
    expect(Uri.equivalence()(uri(a), uri(b))).toBe(equal && !schemeBased)
  })
})
