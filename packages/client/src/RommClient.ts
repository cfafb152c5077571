/** Runs endpoints against one RomM server. */
import * as HttpClient from "@effect/platform/HttpClient"
import type { HttpMethod } from "@effect/platform/HttpMethod"
import * as Config from "effect/Config"
import type { ConfigError } from "effect/ConfigError"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Endpoint from "#http/Endpoint"
import * as EndpointClient from "#http/EndpointClient"
import type * as HttpResponse from "#http/HttpResponse"
import type * as Roms from "./generated/Roms.js"
import { withCsrfToken } from "./internal/auth/csrf.js"
import { clientOptions } from "./internal/auth/routes.js"
import { classifyForbidden } from "./internal/legacyForbidden.js"
import { checkNamedFile } from "./internal/namedFile.js"
import * as Paging from "./internal/paginate.js"
import { hasSuspectToken, toRefusal } from "./internal/refusals.js"
import { cacheAnswer, versionEndpoint } from "./internal/serverVersion.js"
import * as Requirements from "./Requirements.js"
import * as RommAuth from "./RommAuth.js"
import * as RommConfig from "./RommConfig.js"
import type { RommError } from "./RommError.js"
import type { SettingsError } from "./SettingsError.js"
import { type lean, romStream } from "./shared/RomStream.js"
import { perServer } from "./shared/ServerLayer.js"
import { parseLeniently, untypedEndpoint } from "./shared/UntypedCall.js"
import type { UnusableRom } from "./shared/UnusableRom.js"
import { checkVersion } from "./shared/Versions.js"

/** The client of one RomM server. */
export class RommClient extends Context.Tag("romm-effect/RommClient")<RommClient, Service>() {}

/** What `RommClient` does. */
export interface Service {
  /** Sends the request and decodes its result. An idempotent request is retried after a transient failure. */
  readonly call: <A, R>(endpoint: Endpoint.Endpoint<A, R>) => Effect.Effect<A, RommError, R>
  /** Sends the request, without retries, and gives the response whatever its status. The Scope holds its connection. */
  readonly open: (
    endpoint: Endpoint.Endpoint<unknown, unknown>,
  ) => Effect.Effect<HttpResponse.Streamed, RommError, Scope.Scope>
  /** Calls any path, such as `/api/stats`. An empty body is `null`, and one that is not JSON is `{ _non_json_body }`. */
  readonly requestJson: (method: HttpMethod, path: string, options?: JsonRequest) => Effect.Effect<unknown, RommError>
  /** Every ROM that matches, once, in order of id, even while the library changes. `files` needs `with_files`. */
  readonly roms: (filter?: RomFilter, options?: WalkOptions) => Stream.Stream<Roms.Rom, RommError>
  /** The server's version, such as `5.2.0`. It is asked when first needed, and remembered for five minutes. */
  readonly version: Effect.Effect<string, RommError>
}

/** The optional parts of `requestJson`. */
export interface JsonRequest {
  readonly query?: Endpoint.Query | undefined
  readonly headers?: Endpoint.Headers | undefined
  /** Sent as JSON, unless it is a `Content`. */
  readonly body?: unknown
}

/** The inputs of `Roms.list`, less those that `roms` sets itself. */
export interface RomFilter
  extends Omit<Roms.ListInput, "limit" | "offset" | "order_by" | "order_dir" | keyof typeof lean> {}

/** How `roms` reads its pages. */
export interface WalkOptions {
  /** New ROMs a request, from 1 to 5,000. Default 250. */
  readonly pageSize?: number | undefined
  /**
   * What to do with a ROM that lacks a needed field. By default the Stream fails there, with a `DecodeError`. A
   * function is told of the ROM, and the Stream goes on without it. `"keep"` gives the ROM with those fields empty and
   * named in `unreadable_fields`, as `Library.select` does.
   */
  readonly onUnusable?: "keep" | ((rom: UnusableRom) => Effect.Effect<void>) | undefined
}

export type { UnusableRom }

/** Makes a client. This does no I/O. */
export const make: Effect.Effect<Service, never, HttpClient.HttpClient | RommAuth.RommAuth | RommConfig.RommConfig> =
  Effect.gen(function* () {
    const config = yield* RommConfig.RommConfig
    const auth = yield* RommAuth.RommAuth
    const http = yield* EndpointClient.make({
      ...clientOptions(config),
      credentials: yield* withCsrfToken(auth.credentials),
      onStatus: (error, endpoint) =>
        Effect.flatMap(hasSuspectToken(auth), (suspectToken) =>
          Effect.fail(
            toRefusal(error, {
              scopes: Requirements.of(endpoint).scopes ?? [],
              hadCredentials: auth.method !== "none",
              suspectToken,
            }),
          ),
        ),
    })
    const version = yield* cacheAnswer(
      Effect.suspend(() => http.call(versionEndpoint())).pipe(Effect.map(({ SYSTEM }) => SYSTEM.VERSION)),
    )

    const check = (endpoint: Endpoint.Endpoint<unknown, unknown>) =>
      Effect.zipRight(checkNamedFile(endpoint), checkVersion(endpoint, version))

    const call = <A, R>(endpoint: Endpoint.Endpoint<A, R>): Effect.Effect<A, RommError, R> => {
      const request = Requirements.of(endpoint).idempotent === false ? Endpoint.retry(endpoint, false) : endpoint
      return Effect.zipRight(check(endpoint), http.call(request)).pipe(
        Effect.catchTag("Forbidden", (error) => Effect.flip(classifyForbidden(error, http, auth, version))),
      )
    }

    return {
      call,
      open: (endpoint) => Effect.zipRight(check(endpoint), http.open(endpoint)),
      requestJson: (method, path, options = {}) =>
        Effect.flatMap(call(untypedEndpoint(method, path, options)), (response) =>
          parseLeniently(response, config.defaults.maxResponseSize),
        ),
      roms: (filter = {}, options = {}) => romStream(call, filter, { ...options, retry: config.defaults.retry }),
      version,
    }
  })

/** The client, over any `HttpClient` and way of signing in. Building it does no I/O. */
export const layer: Layer.Layer<RommClient, never, HttpClient.HttpClient | RommAuth.RommAuth | RommConfig.RommConfig> =
  perServer(Layer.effect(RommClient, make), [RommConfig.RommConfig, RommAuth.RommAuth, HttpClient.HttpClient])

/** A server, and who to be there. */
export interface Options extends RommConfig.Options {
  /** A bearer token, such as a client token (`rmm_...`). Without one, no credentials are sent. */
  readonly token?: string | Redacted.Redacted<string> | undefined
}

/** What `layerWith` provides. */
export type Services = RommClient | RommConfig.RommConfig | RommAuth.RommAuth

/**
 * The client of the server in `options`, which are all that it reads. Each call makes a layer of its own, so a program
 * can use several servers.
 *
 * @example
 * import { FetchHttpClient } from "@effect/platform"
 * import { Layer } from "effect"
 * import { RommClient } from "romm-effect"
 *
 * const RommLive = RommClient.layerWith({ url: "https://romm.example.com", token: "rmm_..." }).pipe(
 *   Layer.provide(FetchHttpClient.layer),
 * )
 */
export const layerWith = ({ token, ...config }: Options): Layer.Layer<Services, SettingsError, HttpClient.HttpClient> =>
  Layer.provideMerge(
    layer,
    Layer.merge(RommConfig.layer(config), token === undefined ? RommAuth.layerNone : RommAuth.layerToken(token)),
  )

/**
 * `layerWith`, from an application's own `Config` values.
 *
 * @example
 * import { Config } from "effect"
 * import { RommClient } from "romm-effect"
 *
 * const Backup = RommClient.layerWithConfig({
 *   url: Config.string("BACKUP_URL"),
 *   token: Config.redacted("BACKUP_TOKEN"),
 * })
 */
export const layerWithConfig = (
  config: Config.Config.Wrap<Options>,
): Layer.Layer<Services, ConfigError | SettingsError, HttpClient.HttpClient> =>
  Layer.unwrapEffect(Effect.map(Config.unwrap<Options>(config), layerWith))

/**
 * Sends the request and decodes its result. An idempotent request is retried after a transient failure.
 *
 * @example
 * import { Effect } from "effect"
 * import { RommClient, Roms } from "romm-effect"
 *
 * const name = Effect.map(RommClient.call(Roms.get({ id: 10 })), (rom) => rom.name)
 */
export const call = <A, R>(endpoint: Endpoint.Endpoint<A, R>): Effect.Effect<A, RommError, R | RommClient> =>
  Effect.flatMap(RommClient, (romm) => romm.call(endpoint))

/** Sends the request, without retries, and gives the response whatever its status. The Scope holds its connection. */
export const open = (
  endpoint: Endpoint.Endpoint<unknown, unknown>,
): Effect.Effect<HttpResponse.Streamed, RommError, Scope.Scope | RommClient> =>
  Effect.flatMap(RommClient, (romm) => romm.open(endpoint))

/** Calls any path, such as `/api/stats`. An empty body is `null`, and one that is not JSON is `{ _non_json_body }`. */
export const requestJson = (
  method: HttpMethod,
  path: string,
  options?: JsonRequest,
): Effect.Effect<unknown, RommError, RommClient> =>
  Effect.flatMap(RommClient, (romm) => romm.requestJson(method, path, options))

/**
 * Every ROM that matches, once, in order of id, even while the library changes. `files` needs `with_files`.
 *
 * @example
 * import { Effect, Stream } from "effect"
 * import { RommClient } from "romm-effect"
 *
 * const list = Stream.runForEach(RommClient.roms({ search_term: "quest" }), (rom) => Effect.log(rom.fs_name))
 */
export const roms = (filter?: RomFilter, options?: WalkOptions): Stream.Stream<Roms.Rom, RommError, RommClient> =>
  Stream.unwrap(Effect.map(RommClient, (romm) => romm.roms(filter, options)))

/** The server's version, such as `5.2.0`. It is asked when first needed, and remembered for five minutes. */
export const version: Effect.Effect<string, RommError, RommClient> = Effect.flatMap(RommClient, (romm) => romm.version)

/**
 * Every item of a list that pages by `limit` and `offset`, in the server's order, `pageSize` (200) at a time. Unlike
 * `roms`, it may skip or repeat an item if the list changes meanwhile.
 *
 * @example
 * import { Stream } from "effect"
 * import { Music, RommClient } from "romm-effect"
 *
 * const titles = Stream.map(RommClient.paginate(Music.tracks, { artist: "Moth" }), (track) => track.title)
 */
export const paginate = <Input extends Paging.Window, A>(
  list: Endpoint.Definition<Input, Paging.Page<A>>,
  ...[input, options]: Paging.Arguments<Omit<NoInfer<Input>, keyof Paging.Window>>
): Stream.Stream<A, RommError, RommClient> =>
  Stream.unwrap(Effect.map(RommClient, (romm) => Paging.paginate(romm.call, list, input, options?.pageSize)))
