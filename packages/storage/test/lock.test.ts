import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Lock from "#storage/shared/Lock"
import * as LockClaims from "#storage/shared/LockClaims"
import { test } from "./support.js"

const claim = (name) => LockClaims.format({ claim: name, pid: 1, host: "h", space: "s" })

it.each([
  ["in order", claim("a") + claim("b"), ["a", "b"]],
  ["but for a cancelled one", claim("a") + claim("b") + LockClaims.format({ void: "a" }), ["b"]],
  ["after a torn one", claim("a").slice(0, 20) + claim("b"), ["b"]],
])("claims are active %s", (_, log, expected) => {
  expect(LockClaims.active(log).map(({ claim }) => claim)).toEqual(expected)
})

test("a folder's lock names the folder to a second taker, until it is released", function* (folder) {
  const take = Lock.folder(folder, join(folder, ".romm/test.lock"))
  const error = yield* Effect.scoped(Effect.zipRight(take, Effect.flip(take)))
  expect(error).toMatchObject({ _tag: "Locked", path: folder })
  yield* (yield* take).confirm
})
