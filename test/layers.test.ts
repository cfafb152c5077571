import { writeFileSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Cause, Config, ConfigProvider, Context, Effect, Layer, Redacted, Stream } from "effect"
import * as RommAuth from "#client/RommAuth"
import * as RommClient from "#client/RommClient"
import * as RommConfig from "#client/RommConfig"
import * as DownloadManager from "#download/DownloadManager"
import * as DownloadStore from "#download/DownloadStore"
import * as Library from "#library/Library"
import * as HttpProvider from "#media/HttpProvider"
import * as Media from "#media/Media"
import * as MediaProvider from "#media/MediaProvider"
import * as MediaRegistry from "#media/MediaRegistry"
import * as RommProvider from "#media/RommProvider"
import * as NodeDownload from "#node/NodeDownload"
import * as NodeMedia from "#node/NodeMedia"
import * as NodeRomm from "#node/NodeRomm"
import * as NodeScanSocket from "#node/NodeScanSocket"
import * as NodeTransport from "#node/NodeTransport"
import * as MockClient from "#testing/MockClient"
import * as StandIn from "#testing/StandIn"
import * as Uri from "#uri/Uri"
import { approve, instantClock, pairingCode } from "./support/signIn.ts"

const servers = Effect.all(["a", "b"].map((name) => StandIn.make({ library: { [`roms/gb/${name}.gb`]: name } })))

/** Builds layers as parts of one program, and gives the services of each. */
const together = (...layers) =>
  Effect.gen(function* () {
    const contexts = []
    const parts = layers.map((layer, at) => Layer.tap(layer, (context) => Effect.sync(() => (contexts[at] = context))))
    yield* Layer.build(Layer.mergeAll(...parts))
    return contexts
  })

const base = Layer.merge(NodeDownload.layer, NodeTransport.layer())
const over = (layer, { url }) => Layer.provide(layer, [RommConfig.layer({ url }), base])
const nodeRomm = ({ url, token }) => NodeRomm.layer({ url, token, settingsFile: false })
const clientStack = (auth) => (server) => over(Layer.provideMerge(RommClient.layer, auth(server)), server)
const byToken = ({ token }) => RommAuth.layerToken(token)
const manager = () => Layer.provide(DownloadManager.layer(), [DownloadStore.layerMemory, NodeDownload.layer])

const byClient = Effect.flatMap(RommClient.RommClient, (romm) =>
  Stream.runCollect(Stream.map(romm.roms(), (rom) => rom.fs_name)),
)
const byLibrary = Stream.runCollect(Stream.map(Library.select({ platforms: ["gb"] }), (rom) => rom.fs_name))
const byMedia = Stream.runCollect(Stream.map(Media.children("romm:/gb"), (entry) => entry.name))

const oneValue = (make) => {
  const made = []
  return (server) => (made[0] ??= make(server))
}

const scopes = ["me.read", "platforms.read", "roms.read"]
const byTokenFile = ({ library, token }) => {
  writeFileSync(`${library}/token`, token)
  return RommAuth.layerTokenFile(`${library}/token`)
}
const byPairing = (server) =>
  Layer.unwrapEffect(Effect.map(pairingCode(server, scopes), (code) => RommAuth.layerPairingCode({ code })))
const byDevice = (server) =>
  RommAuth.layerDevice({ name: "Handheld", onCode: ({ code }) => approve(server, code, scopes) }).pipe(
    Layer.provide(Layer.setClock(instantClock())),
  )
const ownProvider = (name) => ({
  name,
  schemes: { own: { priority: 1 } },
  direction: "source",
  locate: () => Effect.never,
})

// How to make the layer for a server, and how to list that server's ROMs through it.
const factories = {
  "NodeRomm.layer": [nodeRomm, byClient],
  "NodeRomm.layer's Library": [nodeRomm, byLibrary],
  "NodeMedia.layer": [(server) => Layer.provide(NodeMedia.layer(), nodeRomm(server)), byMedia],
  "NodeMedia.layerLocal": [
    ({ url }) => NodeMedia.layerLocal({ http: { request: { maxRedirects: Number(new URL(url).port) } } }),
  ],
  "NodeTransport.layer": [() => NodeTransport.layer()],
  "NodeScanSocket.layer, one value": [
    (
      (layer) => (server) =>
        over(layer, server)
    )(NodeScanSocket.layer()),
  ],
  "DownloadManager.layer": [manager],
  "DownloadStore.layerFile": [({ library }) => Layer.provide(DownloadStore.layerFile(`${library}/queue`), base)],
  "RommConfig.layer": [({ url }) => RommConfig.layer({ url })],
  "RommConfig.layerConfig": [
    ({ url }) =>
      Layer.provide(RommConfig.layerConfig, Layer.setConfigProvider(ConfigProvider.fromJson({ ROMM_URL: url }))),
  ],
  "RommClient.layer": [clientStack(byToken), byClient],
  "RommClient.layerWith": [({ url, token }) => Layer.provide(RommClient.layerWith({ url, token }), base), byClient],
  "NodeRomm.layerWithConfig": [
    ({ url, token }) => NodeRomm.layerWithConfig(Config.succeed({ url, token, settingsFile: false })),
    byClient,
  ],
  "RommAuth.layerBasic": [clientStack(RommAuth.layerBasic), byClient],
  "RommAuth.layerKey": [
    clientStack(({ token }) => RommAuth.layerKey({ header: "authorization", key: Redacted.make(`Bearer ${token}`) })),
    byClient,
  ],
  "RommAuth.layerPassword, one value": [clientStack(oneValue(RommAuth.layerPassword)), byClient],
  "RommAuth.layerSession, one value": [clientStack(oneValue(RommAuth.layerSession)), byClient],
  "RommAuth.layerTokenFile": [clientStack(byTokenFile), byClient],
  "RommAuth.layerPairingCode": [clientStack(byPairing), byClient],
  "RommAuth.layerDevice": [clientStack(byDevice), byClient],
  "MockClient.layer": [({ url }) => MockClient.layer([], { version: url })],
  "RommAuth.layerConfig": [(server) => over(RommAuth.layerConfig, server)],
  "Library.layer": [
    (server) =>
      over(
        Library.layer.pipe(
          Layer.provideMerge(Layer.merge(manager(), RommClient.layer)),
          Layer.provide(byToken(server)),
        ),
        server,
      ),
    byLibrary,
  ],
  "StandIn.layer": [({ url }) => StandIn.layer({ library: { "roms/gb/a.gb": url } })],
}

for (const [name, [make, list]] of Object.entries(factories)) {
  it.scopedLive(`${name}: two layers are independent, and one used twice is shared`, () =>
    Effect.gen(function* () {
      const [a, b] = (yield* servers).map((server) => make(server))
      const [ofA, ofB, ofAAgain, platform] = yield* together(a, b, a, NodeDownload.layer)
      const own = [...ofA.unsafeMap].filter(
        ([key]) => !platform.unsafeMap.has(key) && !/Codecs|ZipReader|MemoMap/.test(key),
      )
      expect(own).not.toEqual([])
      for (const [key, service] of own) {
        expect(ofB.unsafeMap.get(key), key).not.toBe(service)
        expect(ofAAgain.unsafeMap.get(key), key).toBe(service)
      }
      if (list === undefined) return
      expect([...(yield* Effect.provide(list, ofA)), ...(yield* Effect.provide(list, ofB))]).toEqual(["a.gb", "b.gb"])
    }),
  )
}

it.scopedLive("a constant layer is shared between stacks over the same services", () =>
  Effect.gen(function* () {
    const stack = () => Layer.provide(RommClient.layer, [RommConfig.layerConfig, base, RommAuth.layerNone])
    const [one, other] = (yield* together(stack(), stack())).map(Context.get(RommClient.RommClient))
    expect(one).toBe(other)
  }).pipe(Effect.withConfigProvider(ConfigProvider.fromJson({ ROMM_URL: "127.0.0.1:1", ROMM_TIMEOUT: "5" }))),
)

it.scopedLive("two NodeRomm layers do not restore each other's jobs", () =>
  Effect.gen(function* () {
    const [a, b] = yield* servers
    const [ofA, ofB] = (yield* together(nodeRomm(a), nodeRomm(b))).map(Context.get(DownloadManager.DownloadManager))
    yield* Effect.provide(ofA.add({ source: a.url, destination: `${a.library}/file`, paused: true }), base)
    expect((yield* Effect.provide(ofB.restore({ paused: true }), base)).jobs).toEqual([])
  }),
)

it.scopedLive.each([
  ["HttpProvider.layer", () => HttpProvider.layer(), "http://host/"],
  ["MediaProvider.layer", (name) => MediaProvider.layer(ownProvider(name)), "own:/"],
])("%s: each registry gets its own provider", ([, make, text]) =>
  Effect.gen(function* () {
    const stack = (name) =>
      make(name).pipe(
        Layer.provideMerge(Layer.effect(MediaRegistry.MediaRegistry, MediaRegistry.make)),
        Layer.provide(base),
      )
    const registries = (yield* together(stack("a"), stack("b"))).map(Context.get(MediaRegistry.MediaRegistry))
    const uri = yield* Uri.parse(text)
    const [a, b] = yield* Effect.forEach(registries, (registry) => registry.providerFor(uri, "source"))
    expect(a).not.toBe(b)
  }),
)

it.scopedLive("one MediaRegistry refuses a second server", () =>
  Effect.gen(function* () {
    const stacks = (yield* servers).map((server) =>
      RommProvider.layer().pipe(Layer.provideMerge(MediaRegistry.layer), Layer.provide(nodeRomm(server))),
    )
    const cause = yield* Effect.flip(Effect.sandbox(together(...stacks)))
    expect(Cause.pretty(cause)).toContain("Give each its own")
  }),
)

it.scopedLive("a provider that is added to MediaRegistry.layer beside a media layer is found through it", () =>
  Effect.gen(function* () {
    const own = { name: "own", schemes: { own: { priority: 1 } }, direction: "source", locate: () => Effect.never }
    const beside = Layer.provide(MediaProvider.layer(own), MediaRegistry.layer)
    const schemes = Effect.flatMap(MediaRegistry.MediaRegistry, (registry) => registry.schemes("source"))
    expect(yield* Effect.provide(schemes, [beside, NodeMedia.layerLocal()])).toEqual(["file", "http", "https", "own"])
  }),
)
