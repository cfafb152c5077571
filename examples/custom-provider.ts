// A provider of `memory:` URIs. It only locates; seeking, walking and copying come with the registry.
import { Console, Effect, Layer, Stream } from "effect"
import { Media, MediaError, MediaProvider, MediaRegistry } from "romm-effect/media"
import { ProviderContract } from "romm-effect/testing"
import { Uri } from "romm-effect/uri"

const memory = (files: Readonly<Record<string, Uint8Array>>): MediaProvider.Provider => {
  const itemAt = (names: ReadonlyArray<string>): MediaProvider.Item | undefined => {
    const name = names.at(-1) ?? ""
    const paths = Object.entries(files)
      .map(([path, bytes]) => ({ path: path.split("/"), bytes }))
      .filter(({ path }) => names.every((each, depth) => each === path[depth]))
    const [first] = paths
    if (first === undefined) return undefined
    if (first.path.length === names.length) {
      const read = (start: number, end: number) => Stream.succeed(first.bytes.subarray(start, end))
      return { _tag: "File", name, size: first.bytes.length, read }
    }
    const inside = new Set(paths.flatMap(({ path }) => path[names.length] ?? []))
    const children = Stream.suspend(() =>
      Stream.fromIterable([...inside].flatMap((child) => itemAt([...names, child]) ?? [])),
    )
    return { _tag: "Directory", name, children }
  }

  return {
    name: "memory",
    schemes: { memory: { priority: 128, scannable: true } },
    direction: "source",
    locate: (uri) =>
      Effect.mapError(
        Effect.fromNullable(itemAt(Uri.segments(uri).filter(Boolean))),
        () => new MediaError.BadReference({ uri: `${uri}`, reason: "NotFound" }),
      ),
  }
}

// With NodeMedia.layerLocal() in place of the empty registry, it could also be copied to disk.
const layerOf = (files: Readonly<Record<string, Uint8Array>>) =>
  Layer.provideMerge(MediaProvider.layer(memory(files)), MediaRegistry.layer)

const browse = Stream.runForEach(Media.children("memory:///", { recursive: true }), ({ kind, uri }) =>
  Console.log(`${kind.padEnd(9)} ${uri}`),
).pipe(Effect.provide(layerOf({ "gb/Demo.gb": new Uint8Array(32), "Read me.txt": new Uint8Array(5) })))

// In a test, give each case to the runner: it.live(name, () => run).
const cases = ProviderContract.cases({
  can: ["list"],
  setUp: (files) => Effect.succeed({ root: "memory:///", layer: layerOf(files) }),
})
const test = Effect.forEach(cases, ({ name, run }) => Effect.zipRight(run, Console.log(`ok: ${name}`)))

await Effect.runPromise(Effect.zipRight(browse, test))
