/** The checks of `romm doctor`. They only read. */
import * as FileSystem from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as ClientTokens from "#client/generated/ClientTokens"
import * as Collections from "#client/generated/Collections"
import * as Devices from "#client/generated/Devices"
import * as Firmware from "#client/generated/Firmware"
import * as Platforms from "#client/generated/Platforms"
import * as Roms from "#client/generated/Roms"
import * as Saves from "#client/generated/Saves"
import * as Users from "#client/generated/Users"
import * as OpenApi from "#client/OpenApi"
import * as Requirements from "#client/Requirements"
import { RommAuth } from "#client/RommAuth"
import * as RommClient from "#client/RommClient"
import { lean } from "#client/shared/RomStream"
import * as Endpoint from "#http/Endpoint"
import * as Findings from "../internal/doctor/findings.js"
import { layerClient } from "../internal/settings/layers.js"
import type { Options } from "../NodeRomm.js"
import { resolve, type Settings } from "./Settings.js"

/** The checks, in the order they are made. */
export const checks = ["settings", "address", "version", "identity", "scopes", "ranges", "drift"] as const

export interface Result extends Findings.Finding {
  readonly check: (typeof checks)[number]
}

const settingsFile = Effect.fnUntraced(function* ({ path, stored }: Settings) {
  const file = yield* Effect.either((yield* FileSystem.FileSystem).stat(path))
  if (Either.isLeft(file)) return Findings.ok(`${path} (not there)`)
  const isExposed = process.platform !== "win32" && (file.right.mode & 0o077) !== 0
  return isExposed && (stored.token ?? stored.headers) !== undefined
    ? Findings.warning(`${path} holds secrets that other users can read`, "Run chmod 600 on it.")
    : Findings.ok(path)
})

// Asks without credentials first, since bad ones fail even public routes and would look like a broken server. Then asks
// with them, in case a gateway requires them.
const version = (settings: Settings) =>
  Effect.provide(RommClient.version, layerClient({ ...settings, credentials: Either.right({}) })).pipe(
    Effect.catchIf(
      (error) => error._tag !== "NetworkError" && error._tag !== "TimeoutError",
      (error) => Effect.orElseFail(Effect.provide(RommClient.version, layerClient(settings)), () => error),
    ),
    Effect.map(Findings.ofVersion),
  )

const identity = Effect.fnUntraced(function* ({ credentialsSource }: Settings) {
  const { method } = yield* RommAuth
  const how = method === "none" ? "no credentials" : `${method} from ${credentialsSource}`
  const user = yield* Effect.catchTag(RommClient.call(Users.me()), "Forbidden", () => Effect.succeed(null))
  return Findings.ok(`${user === null ? "unknown without me.read" : `${user.username} (${user.role})`}, by ${how}`)
})

const reads = (): ReadonlyArray<Endpoint.Endpoint<unknown>> => [
  Users.me(),
  Roms.list({ ...lean, limit: 1 }),
  Platforms.ids(),
  Collections.ids(),
  Firmware.ids(),
  Saves.ids(),
  Devices.list(),
]

// RomM reports the user's scopes, but not which token made the request. So a token's scopes can be looked up only if
// its id is stored; otherwise they are probed with read requests.
const scopes = Effect.fnUntraced(function* ({ credentialsSource, path, stored }: Settings) {
  const { method } = yield* RommAuth
  const user = yield* Effect.orElseSucceed(RommClient.call(Users.me()), () => null)
  if (user !== null && !method.startsWith("token") && method !== "key header") {
    return Findings.ofScopes(user.oauth_scopes, true)
  }
  if (user !== null && credentialsSource === path && stored.tokenId !== undefined) {
    const token = (yield* RommClient.call(ClientTokens.list())).find(({ id }) => id === stored.tokenId)
    const effective = user.oauth_scopes.filter((scope) => token?.scopes.includes(scope))
    if (token !== undefined) return Findings.ofScopes(effective, true)
  }
  const allowed = yield* Effect.filter(reads(), (read) =>
    Effect.scoped(Effect.map(RommClient.open(read), ({ status }) => status !== 401 && status !== 403)),
  )
  return Findings.ofScopes(
    allowed.flatMap((read) => Requirements.of(read).scopes ?? []),
    false,
  )
})

const ranges = Effect.gen(function* () {
  const { items } = yield* RommClient.call(Roms.list({ ...lean, limit: 10, with_files: true }))
  const file = items
    .flatMap((rom) => (rom.missing_from_fs ? [] : (rom.files ?? [])))
    .find(({ file_size_bytes }) => file_size_bytes > 2)
  if (file === undefined) return Findings.skipped("the library has no file to try")
  const request = Roms.fileContent({ id: file.id, file_name: file.file_name })
  return Findings.ofRange(yield* RommClient.open(Endpoint.setHeaders(request, { range: "bytes=1-1" })))
}).pipe(
  Effect.scoped,
  Effect.catchTag("Forbidden", () => Effect.succeed(Findings.skipped("it needs the scope roms.read"))),
)

// The client does not need the OpenAPI document, so failing to find it is only a warning.
const drift = Effect.match(OpenApi.drift, {
  onSuccess: Findings.ofDrift,
  onFailure: (error): Findings.Finding => ({ ...Findings.ofError(error), status: "warning" }),
})

const asFinding = (error: { readonly message: string }) => Effect.succeed(Findings.ofError(error))

/** Makes every check, handing each result to `report` as it comes. Those that a problem makes pointless are skipped. */
export const examine = (
  options: Options,
  report: (result: Result) => Effect.Effect<void>,
): Effect.Effect<ReadonlyArray<Result>, never, FileSystem.FileSystem> =>
  Effect.gen(function* () {
    const results: Array<Result> = []
    const record = (finding: Findings.Finding) => {
      const result = { check: checks[results.length] ?? "drift", ...finding }
      results.push(result)
      return report(result)
    }
    const step = <E, R>(check: Effect.Effect<Findings.Finding, E, R>) => Effect.flatMap(check, record)

    const outcome = yield* Effect.gen(function* () {
      const settings = yield* resolve(options)
      yield* step(settingsFile(settings))
      yield* record(Findings.ofAddress(settings))
      yield* step(version(settings))
      yield* Effect.gen(function* () {
        yield* step(identity(settings))
        yield* step(Effect.catchAll(scopes(settings), asFinding))
        yield* step(Effect.catchAll(ranges, asFinding))
        yield* step(drift)
      }).pipe(Effect.provide(layerClient(settings)))
    }).pipe(Effect.either)

    if (Either.isLeft(outcome)) yield* record(Findings.ofError(outcome.left))
    while (results.length < checks.length) yield* record(Findings.skipped("it needs the problem above solved"))
    return results
  })
