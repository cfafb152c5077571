import { describe, expect, it } from "@effect/vitest"
import { Effect, Exit, Layer, Stream } from "effect"
import * as MediaProvider from "#media/MediaProvider"
import { MediaRegistry } from "#media/MediaRegistry"
import * as Fault from "#testing/Fault"
import * as ProviderContract from "#testing/ProviderContract"
import * as StandIn from "#testing/StandIn"
import { folderOf, layerFor, local, put, under, zipOf } from "./support.js"

const onDisk = (files) =>
  Effect.map(folderOf(files), (folder) => ({
    root: folder.uri(),
    layer: local,
    replace: (path, bytes) => Effect.sync(() => folder.put(path, bytes)),
  }))

const onServer = (files, options) =>
  Effect.map(StandIn.make({ library: under("roms/gb/", files), ...options }), (server) => ({
    server,
    settle: server.rescan(),
    replace: (path, bytes) =>
      Effect.andThen(
        Effect.sync(() => put(server.library, `roms/gb/${path}`, bytes)),
        server.rescan(),
      ),
  }))

const overHttp = (faults) => (files) =>
  Effect.map(onServer(files, { faults }), ({ replace, server }) => ({
    root: `${server.url}/files/roms/gb`,
    layer: local,
    replace,
  }))

const onRomm = (version, options) => (files) =>
  Effect.map(onServer(files, { version }), (fixture) => ({
    ...fixture,
    root: "romm:///gb",
    layer: layerFor(fixture.server, options),
  }))

const subjects = {
  file: { can: ["list", "write", "delete", "monitor"], setUp: onDisk },
  http: { can: [], setUp: overHttp([]) },
  "http without ranges": { can: [], setUp: overHttp([Fault.ignoreRange({ times: Infinity })]) },
  "http with short ranges": {
    can: [],
    setUp: overHttp([Fault.shiftRange({ earlier: 7, atMost: 200_000, times: Infinity })]),
  },
  "romm 5.2.0": { can: ["list", "write", "delete", "monitor"], setUp: onRomm("5.2.0", { allowDelete: true }) },
  "romm 4.9.2": { can: ["list", "write", "monitor"], setUp: onRomm("4.9.2") },
  "a stored zip on disk": {
    can: ["list"],
    setUp: (files) =>
      Effect.gen(function* () {
        const folder = yield* folderOf({ "a.zip": yield* zipOf(files, { compress: false }) })
        return { root: `${folder.uri("a.zip")}#!/`, layer: local }
      }),
  },
  "a deflated zip on romm": {
    can: ["list"],
    setUp: (files) =>
      Effect.gen(function* () {
        const { server } = yield* onServer({ "a.zip": yield* zipOf(under("inside/", files)) })
        return { root: "romm:///gb/a.zip#!/inside", layer: layerFor(server) }
      }),
  },
}

describe.each(Object.entries(subjects))("the contract of %s", (_, subject) => {
  for (const { name, run } of ProviderContract.cases(subject)) it.live(name, () => run)
})

it.live("the contract catches a provider that ignores where a range starts", () =>
  Effect.gen(function* () {
    const faulty = Effect.gen(function* () {
      const file = yield* (yield* MediaRegistry).providerFor("file:///", "source")
      const spoil = (item) => ({ ...item, read: (start, end) => Stream.suspend(() => item.read(0, end - start)) })
      return { ...file, schemes: { file: { priority: 0 } }, locate: (uri) => Effect.map(file.locate(uri), spoil) }
    })
    const layer = Layer.provideMerge(MediaProvider.layer(faulty), local)
    const cases = ProviderContract.cases({
      can: [],
      setUp: (files) => Effect.map(onDisk(files), (it) => ({ ...it, layer })),
    })
    const passes = (start) =>
      Effect.map(Effect.exit(cases.find(({ name }) => name.startsWith(start)).run), Exit.isSuccess)
    expect([yield* passes("reads every"), yield* passes("reads ranges")]).toEqual([true, false])
  }),
)
