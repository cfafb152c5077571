/** Building the request of `requestJson`, and reading its answer. */
import type { HttpMethod } from "@effect/platform/HttpMethod"
import * as Either from "effect/Either"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import { DecodeError } from "#http/HttpError"
import type * as HttpResponse from "#http/HttpResponse"
import * as Json from "#http/shared/Json"
import type { JsonRequest } from "../RommClient.js"

export const untypedEndpoint = (
  method: HttpMethod,
  path: string,
  { query = {}, headers = {}, body }: JsonRequest,
): Endpoint.Endpoint<HttpResponse.Buffered> => {
  const endpoint = Endpoint.request(method, path).pipe(
    Endpoint.appendQuery(query),
    Endpoint.setHeaders({ accept: "application/json" }),
    Endpoint.setHeaders(headers),
  )
  return body === undefined ? endpoint : Endpoint.setBody(endpoint, Content.isContent(body) ? body : Content.json(body))
}

/** The body as JSON: `null` if it is empty, and `{ _non_json_body }` if it is something else. */
export const parseLeniently = (
  { text, url }: HttpResponse.Buffered,
  maxResponseSize?: number,
): Either.Either<unknown, DecodeError> =>
  Either.orElse(Json.parse(text || "null", maxResponseSize), ({ reason, problem }) =>
    reason === "NotJson"
      ? Either.right({ _non_json_body: text })
      : Either.left(new DecodeError({ request: url, problem, path: [] })),
  )
