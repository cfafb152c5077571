/** `http:` and `https:` URIs as a source. It knows nothing of RomM, so no credential of RomM's can reach them. */
import * as Headers from "@effect/platform/Headers"
import type { HttpClient } from "@effect/platform/HttpClient"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import * as Ref from "effect/Ref"
import * as Source from "#download/Source"
import { isPart } from "#download/shared/RangeReader"
import { ifRange } from "#download/shared/Validators"
import * as Endpoint from "#http/Endpoint"
import * as EndpointClient from "#http/EndpointClient"
import type * as HttpResponse from "#http/HttpResponse"
import type { RequestOptions } from "#http/RequestOptions"
import { callRetry } from "#http/shared/CallRetry"
import * as Uri from "#uri/Uri"
import { makeRemoteFile, type ReadOptions } from "./internal/remoteFile.js"
import { BadUri } from "./MediaError.js"
import * as MediaProvider from "./MediaProvider.js"
import type { MediaRegistry } from "./MediaRegistry.js"
import { keyOf, shownUri } from "./shared/MediaAddress.js"

/** How the provider makes its requests, to any origin. */
export interface Options extends ReadOptions {
  readonly request?: RequestOptions | undefined
  /** Prints each request on stderr, without secrets. */
  readonly verbose?: boolean | undefined
}

/** Where redirects led. The client does not disclose that address's query. */
const redirected = (asked: Uri.Uri, answered: string): Uri.Uri | undefined =>
  Either.getRight(Uri.parseLenient(answered)).pipe(
    Option.filter((uri) => keyOf(uri) !== keyOf(Uri.remove(asked, "query"))),
    Option.getOrUndefined,
  )

/** Makes the provider. This does no I/O. */
export const make = (options: Options = {}): Effect.Effect<MediaProvider.Provider, never, HttpClient> =>
  Effect.map(EndpointClient.make({ defaults: options.request, verbose: options.verbose }), (client) => ({
    name: "http",
    schemes: { http: { priority: 128 }, https: { priority: 128 } },
    direction: "source",
    locate: (uri) =>
      Effect.gen(function* () {
        if (!uri.host) return yield* new BadUri({ problem: "An HTTP address needs a host, as in https://example.com/" })
        const url = Uri.format(uri)
        const name = Option.getOrElse(Uri.fileName(uri), () => "")
        const open = (headers: Endpoint.Headers) =>
          client.open(Endpoint.setHeaders(Endpoint.request("GET", url, Endpoint.stream), headers))
        const expected = Option.isSome(Uri.extension(uri)) ? name : "index.html"
        const lastHead = yield* Ref.make<HttpResponse.Head>({ status: 200, headers: Headers.empty, url })
        const source: Source.Source = {
          id: shownUri(uri),
          open: (headers) => Effect.tap(open(headers), (head) => Ref.set(lastHead, head)),
        }
        const { probe, read } = makeRemoteFile({ source, name: expected, size: undefined }, options)
        // Not HEAD, which signed addresses refuse, and which does not show whether ranges work.
        const validators = yield* probe(options.retry ?? callRetry())
        const response = yield* Ref.get(lastHead)
        return {
          _tag: "File",
          name,
          size: validators.total,
          version: ifRange(validators),
          realUri: redirected(uri, response.url),
          mimeType: response.headers["content-type"]?.split(";")[0]?.trim().toLowerCase() || undefined,
          seekable: isPart(response),
          read,
          download: { source: { id: Source.url(url).id, open }, size: validators.total },
        }
      }),
  }))

/** Adds the provider to the registry. */
export const layer = (options?: Options): Layer.Layer<never, never, MediaRegistry | HttpClient> =>
  Layer.orDie(MediaProvider.layer(make(options)))
