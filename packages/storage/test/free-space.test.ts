import { expect } from "@effect/vitest"
import { Effect } from "effect"
import { Disk } from "#storage/shared/Disk"
import * as FreeSpace from "#storage/shared/FreeSpace"
import { changing, test } from "./support.js"

test("too little space is an error with both figures, unless the disk does not say", function* (folder) {
  const reporting = (freeSpace) => changing(Disk, () => ({ freeSpace: () => freeSpace }))
  yield* reporting(Effect.succeedSome(10))(FreeSpace.ensure(folder, 10))
  const error = yield* Effect.flip(reporting(Effect.succeedSome(10))(FreeSpace.ensure(folder, 11)))
  expect(error).toMatchObject({ _tag: "DiskFull", directory: folder, needed: 11, available: 10 })
  yield* reporting(Effect.succeedNone)(FreeSpace.ensure(folder, 2 ** 60))
})
