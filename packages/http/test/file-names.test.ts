import { Option } from "effect"
import { expect, it } from "vitest"
import * as HttpResponse from "#http/HttpResponse"

const nameOf = (offered) =>
  HttpResponse.fileName({
    headers: { "content-disposition": `attachment; filename*=UTF-8''${encodeURIComponent(offered)}` },
  })

it.each([
  ["ゲーム & 100%20 [!].gb", "ゲーム & 100%20 [!].gb"],
  ["../../a/b.gb", "b.gb"],
  ["C:\\games\\b.gb", "b.gb"],
  [".bashrc", "bashrc"],
  ["a:b?\u001b[0m\u202e.gb. ", "a_b__[0m_.gb"],
  ["nul.txt", "_nul.txt"],
  [`${"語".repeat(100)}.gb`, `${"語".repeat(84)}.gb`],
  ["..", undefined],
  ["a/", undefined],
])("makes %j safe", (offered, safe) => {
  expect(Option.getOrUndefined(nameOf(offered))).toBe(safe)
})

it("has no name without the header", () => {
  expect(HttpResponse.fileName({ headers: {} })).toEqual(Option.none())
})
