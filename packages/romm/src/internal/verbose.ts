import * as HttpClient from "@effect/platform/HttpClient"
import type * as HttpClientRequest from "@effect/platform/HttpClientRequest"
import * as UrlParams from "@effect/platform/UrlParams"
import * as Clock from "effect/Clock"
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Exit from "effect/Exit"
import { originOf } from "./address.js"

const secretParameter = /([?&][^=&]*(?:token|code|key|secret|password|signature)[^=&]*=)[^&]*/gi
const secretSegment = /(\/(?:pair|pending)\/)[^/?]+/

const shown = (request: HttpClientRequest.HttpClientRequest, home: string): string =>
  Either.match(UrlParams.makeUrl(request.url, request.urlParams, request.hash), {
    onLeft: () => "<invalid URL>",
    onRight: ({ origin, pathname, search }) =>
      // Another origin's query is a redirect's signature more often than not.
      origin === home
        ? origin + pathname.replace(secretSegment, "$1<redacted>") + search.replace(secretParameter, "$1<redacted>")
        : origin + pathname,
  })

/** Under `verbose`, writes a line to stderr for each request. Effect's default logger would write it to stdout. */
export const logRequests = (
  client: HttpClient.HttpClient,
  config: { readonly baseUrl: string; readonly verbose: boolean },
): HttpClient.HttpClient => {
  if (!config.verbose) return client
  const home = originOf(config.baseUrl)
  return HttpClient.transform(client, (send, request) =>
    Effect.flatMap(Clock.currentTimeMillis, (start) =>
      Effect.onExit(send, (exit) =>
        Effect.flatMap(Clock.currentTimeMillis, (end) => {
          const outcome = Exit.isSuccess(exit) ? exit.value.status : "no answer"
          return Console.error(`${request.method} ${shown(request, home)} -> ${outcome} (${end - start} ms)`)
        }),
      ),
    ),
  )
}
