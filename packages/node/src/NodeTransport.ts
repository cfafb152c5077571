/** An `HttpClient` for Node that honours every request option and streams large bodies cheaply. */
import * as HttpClient from "@effect/platform/HttpClient"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type { Connection } from "#http/RequestOptions"
import { Codecs } from "#http/shared/Codecs"
import { Transport } from "#http/shared/Transport"
import { codecs } from "./internal/transport/codecs.js"
import { makeClient } from "./internal/transport/httpClient.js"
import { makePools } from "./internal/transport/pools.js"
import { proxiesOf } from "./internal/transport/proxies.js"
import { makeSend } from "./internal/transport/send.js"

/** Defaults for every request on this transport, whatever its origin. */
export interface Options extends Pick<Connection, "http2" | "ca" | "clientCertificate" | "insecure"> {
  /** With `false`, `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY` are not read. */
  readonly proxy?: boolean | undefined
}

/** Brotli and charset encoders for Effect's own clients. `layer` includes them. */
export const layerCodecs: Layer.Layer<never> = Layer.succeed(Codecs, codecs)

/** The transport. Its connections are pooled, kept alive, and closed with the layer. */
export const layer = (options: Options = {}): Layer.Layer<HttpClient.HttpClient> =>
  Layer.scopedContext(
    Effect.gen(function* () {
      const pools = yield* makePools(yield* proxiesOf(options))
      const send = makeSend(pools, options)
      // The client provides Transport and Codecs to itself, so that they survive a layer that wraps only the
      // HttpClient.
      const client = HttpClient.transformResponse(
        makeClient(send),
        Effect.mapInputContext((context: Context.Context<never>) => Context.merge(services, context)),
      )
      const services: Context.Context<Transport> = Context.make(Transport, { client, send }).pipe(
        Context.add(Codecs, codecs),
      )
      return Context.add(services, HttpClient.HttpClient, client)
    }),
  )
