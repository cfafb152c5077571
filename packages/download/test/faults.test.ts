import { existsSync, readFileSync, writeFileSync } from "node:fs"
import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Download from "#download/Download"
import { cases, file as usual } from "./transfer/cases.js"
import { until } from "./transfer/origin.js"
import { services, setup } from "./transfer/setup.js"

const old = "the user's old file"

const run = ({ file = usual, name, script, always, options, ...expected }) =>
  Effect.gen(function* () {
    const { server, destination, download, expectOnly, list } = yield* setup(file, { script, always }, name)
    writeFileSync(destination, old)
    const attempt = download({ size: file.length, ...options })

    if (expected.error) {
      const { message = /./, ...fields } = expected.error
      const error = yield* Effect.flip(attempt)
      expect(error).toMatchObject(fields)
      expect(error.message).toMatch(message)
      expect(readFileSync(destination, "utf8")).toBe(old)
      expect(list().filter((name) => name.endsWith(".lock"))).toEqual([])
      if (error.partial) expect(existsSync(error.partial)).toBe(true)
    } else {
      const ends = expected.ends ?? file
      expect(yield* attempt).toMatchObject({ path: destination, size: ends.length, skipped: false, ...expected.result })
      expectOnly(ends)
    }
    if (expected.ranges) expect(server.ranges()).toEqual(expected.ranges)
    if (expected.requests) expect(server.requests).toHaveLength(expected.requests)
    if (expected.holds) expect(yield* Download.partial(destination)).toBe(expected.holds)
    // While the client still lives, so that it is the download that let go of each response.
    yield* until(() => server.unfinished === 0)
  }).pipe(Effect.provide(services))

for (const [group, rows] of Object.entries(cases)) {
  describe(group, () => {
    for (const [name, row] of Object.entries(rows)) it.scopedLive(name, () => run(row))
  })
}
