import { FetchHttpClient } from "@effect/platform"
import { expect, it } from "@effect/vitest"
import { Config, ConfigProvider, Context, Effect, Layer, Stream } from "effect"
import * as Platforms from "#client/generated/Platforms"
import * as RommClient from "#client/RommClient"
import * as NodeRomm from "#node/NodeRomm"
import * as StandIn from "#testing/StandIn"
import { libraryOf } from "../../library/test/support.ts"

const Home = Context.GenericTag("Home")
const Backup = Context.GenericTag("Backup")

const names = Effect.map(Stream.runCollect(RommClient.roms()), (roms) => [...roms].map((rom) => rom.fs_name))

const own = (prefix) => ({ url: Config.string(`${prefix}_URL`), token: Config.redacted(`${prefix}_TOKEN`) })

it.scopedLive.each([
  ["RommClient.layerWith", (_, { url, token }) => RommClient.layerWith({ url, token })],
  ["RommClient.layerWithConfig", (prefix) => RommClient.layerWithConfig(own(prefix))],
  [
    "NodeRomm.layerWithConfig",
    (prefix) => NodeRomm.layerWithConfig({ ...own(prefix), settingsFile: Config.succeed(false) }),
  ],
])("%s keeps two servers apart in one program", ([, layerOf]) =>
  Effect.gen(function* () {
    const home = yield* StandIn.make({ library: libraryOf("roms/gb/Home.gb") })
    const backup = yield* StandIn.make({ library: libraryOf("roms/gb/Backup.gb") })
    const variables = { HOME_URL: home.url, HOME_TOKEN: home.token, BACKUP_URL: backup.url, BACKUP_TOKEN: backup.token }
    const both = Layer.merge(
      Layer.provide(Layer.effect(Home, names), layerOf("HOME", home)),
      Layer.provide(Layer.effect(Backup, names), layerOf("BACKUP", backup)),
    )
    const listed = yield* Effect.all([Home, Backup]).pipe(
      Effect.provide(Layer.provide(both, FetchHttpClient.layer)),
      Effect.withConfigProvider(ConfigProvider.fromJson(variables)),
    )
    expect(listed).toEqual([["Home.gb"], ["Backup.gb"]])
  }),
)

it.effect("names a variable that is missing, and refuses a bad address", () =>
  Effect.gen(function* () {
    const failure = (layer) => Effect.flip(Effect.provide(Effect.void, Layer.provide(layer, FetchHttpClient.layer)))
    expect(String(yield* failure(RommClient.layerWithConfig(own("BACKUP"))))).toContain("BACKUP_URL")
    expect((yield* failure(RommClient.layerWith({ url: "ftp://x" })))._tag).toBe("SettingsError")
  }).pipe(Effect.withConfigProvider(ConfigProvider.fromMap(new Map()))),
)

it.scopedLive("has an accessor for each member, and sends no credentials without a token", () =>
  Effect.gen(function* () {
    const { url } = yield* StandIn.make({ library: {} })
    const results = yield* Effect.all([
      RommClient.version,
      Effect.map(RommClient.requestJson("GET", "/api/heartbeat"), ({ SYSTEM }) => SYSTEM.VERSION),
      Effect.map(RommClient.open(Platforms.list()), ({ status }) => status),
      Effect.map(Effect.flip(RommClient.call(Platforms.list())), ({ reason }) => reason),
    ]).pipe(Effect.provide(Layer.provide(RommClient.layerWith({ url }), FetchHttpClient.layer)))
    expect(results).toEqual(["5.2.0", "5.2.0", 401, "Missing"])
  }),
)
