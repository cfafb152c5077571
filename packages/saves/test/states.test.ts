import { readFileSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as SaveStates from "#saves/SaveStates"
import * as Fault from "#testing/Fault"
import { setUpSync } from "./support.js"

const name = "Cats & Dogs #2 100% {星}.state"

const prepare = (version) =>
  Effect.gen(function* () {
    const fixture = yield* setUpSync({ version })
    const [a, b, rom_id] = [yield* fixture.device(), yield* fixture.device(), yield* fixture.idOf("Quest.gb")]
    const upload = (content, options) => {
      a.write(content, name)
      return fixture.use(SaveStates.upload(a.pathOf(name), { rom_id, ...options }))
    }
    const download = (id) => fixture.use(SaveStates.download(id, { directory: b.directory }))
    return { ...fixture, b, rom_id, upload, download }
  })

it.scopedLive.each(["5.2.0", "4.9.2"])("a save state goes up, is listed and comes down on %s", (version) =>
  Effect.gen(function* () {
    const { b, rom_id, use, upload, download } = yield* prepare(version)
    const { id } = yield* upload("one", { emulator: "gambatte" })
    yield* upload("two", { name: "Later.state" })
    expect(yield* use(SaveStates.list({ rom_id }))).toMatchObject([
      { file_name: "Later.state" },
      { file_name: name, emulator: "gambatte" },
    ])

    b.write("old", `gb/${name}`)
    const { path, backup } = yield* download(id)
    expect([path, b.read(`gb/${name}`), readFileSync(backup, "utf8")]).toEqual([b.pathOf(`gb/${name}`), "one", "old"])
    expect((yield* download(id)).backup).toBeUndefined()
  }),
)

it.scopedLive("one on the server is replaced only when asked, also under a name that the server respells", () =>
  Effect.gen(function* () {
    const { b, upload, download } = yield* prepare()
    const { id } = yield* upload("one", { name: "A-B.state" })
    expect((yield* Effect.flip(upload("two", { name: "A:B+.state" })))._tag).toBe("StateExists")
    expect((yield* Effect.flip(upload("", { name: "A-B.state", overwrite: true })))._tag).toBe("Unsendable")
    yield* download(id)
    expect(b.read("gb/A-B.state")).toBe("one")
    yield* upload("two", { name: "A-B.state", overwrite: true })
    yield* download(id)
    expect(b.read("gb/A-B.state")).toBe("two")
  }),
)

it.scopedLive("a download that is cut off leaves the old file", () =>
  Effect.gen(function* () {
    const { b, server, upload, download } = yield* prepare()
    const { id } = yield* upload("one")
    b.write("old", `gb/${name}`)
    yield* server.inject(Fault.drop({ path: "/content", after: 1 }))
    expect([(yield* Effect.flip(download(id)))._tag, b.read(`gb/${name}`)]).toEqual(["NetworkError", "old"])
  }),
)
