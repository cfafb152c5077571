// The program that test/browser/browser.test.ts runs in a page, to send requests with options.
import { FetchHttpClient } from "@effect/platform"
import { Effect, Stream } from "effect"
import { Content, Endpoint, EndpointClient } from "romm-effect/http"

const away = Endpoint.request("GET", "/away", Endpoint.text)
const post = Endpoint.request("POST", "/", Endpoint.text)
const large = Endpoint.setBody(post, Content.stream(Stream.make(new Uint8Array(300_000))))

const endpoints = {
  redirect: Endpoint.setHeaders(away, { authorization: "Bearer secret" }),
  redirectWithKey: Endpoint.setHeaders(away, { "x-key": "secret" }),
  redirectWithLimit: Endpoint.maxRedirects(away, 1),
  redirectOfPost: Endpoint.request("POST", "/away"),
  cookie: Endpoint.setHeaders(post, { cookie: "a=b" }),
  large,
  unbuffered: Endpoint.bufferBody(large, false),
}

globalThis.send = (name) =>
  EndpointClient.make({ baseUrl: location.origin }).pipe(
    Effect.flatMap((client) => client.call(endpoints[name])),
    Effect.catchAll(({ _tag }) => Effect.succeed(_tag)),
    Effect.provide(FetchHttpClient.layer),
    Effect.runPromise,
  )
