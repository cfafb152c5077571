/** Requests artwork, and refuses whatever else answers. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { call, type RommClient } from "#client/RommClient"
import { Rejected, type RommError } from "#client/RommError"
import * as Endpoint from "#http/Endpoint"
import { DecodeError, WebPageError } from "#http/HttpError"
import type * as HttpResponse from "#http/HttpResponse"
import type { Change, File } from "../../Artwork.js"
import { type Address, format, isElsewhere } from "./address.js"
import { imageFormat, isWebPage, manualFormat } from "./formats.js"
import { compare, versionOf } from "./version.js"

const fileOf = (address: Address, response: HttpResponse.Buffered): Effect.Effect<File, RommError> => {
  const { bytes, headers, url } = response
  const type = headers["content-type"]
  const found = address.isManual ? manualFormat(bytes, address.location, type) : imageFormat(bytes)
  if (found !== undefined) return Effect.succeed({ ...found, bytes, version: versionOf(address, headers.etag) })
  const request = `GET ${url}`
  const problem = `it is not ${address.isManual ? "a manual" : "an image"}`
  return Effect.fail(
    isWebPage(bytes, type) ? new WebPageError({ request, url }) : new DecodeError({ request, problem, path: [] }),
  )
}

/** Fetches a file. With `etag`, a file that still has it fails as a `Rejected` with status 304. */
const request = (address: Address, etag?: string): Effect.Effect<Option.Option<File>, RommError, RommClient> => {
  const endpoint = Endpoint.make({
    name: "Artwork.get",
    method: "GET",
    path: format(address),
    result: Endpoint.response,
  })().pipe(Endpoint.decodeCharset(false), Endpoint.setHeaders({ "if-none-match": etag }))
  return call(endpoint).pipe(
    Effect.flatMap((response) => Effect.asSome(fileOf(address, response))),
    Effect.catchTag("NotFound", () => Effect.succeedNone),
    // A provider was sent no credentials, so its refusal is no reason to sign in again.
    Effect.catchTag("Unauthenticated", "Forbidden", (error) => {
      const { request, status, detail } = error
      return Effect.fail(
        isElsewhere(address) ? new Rejected({ request, status, detail, redirectedTo: undefined }) : error,
      )
    }),
  )
}

/** The file, or none if it is gone. */
export const fetchFile = (address: Address): Effect.Effect<Option.Option<File>, RommError, RommClient> =>
  request(address)

/** The file, unless `version` is still its version. */
export const fetchChanged = (
  address: Address,
  version: string | undefined,
): Effect.Effect<Change, RommError, RommClient> => {
  const held = Option.getOrUndefined(compare(address, version))
  const unchanged = Effect.sync((): Change => ({ _tag: "Unchanged", version: versionOf(address, held?.etag) }))
  if (held?.isCurrent) return unchanged
  return request(address, held?.etag).pipe(
    Effect.map((file): Change => (Option.isSome(file) ? { _tag: "Changed", file: file.value } : { _tag: "Missing" })),
    Effect.catchIf(
      (error) => held?.etag !== undefined && error._tag === "Rejected" && error.status === 304,
      () => unchanged,
    ),
  )
}
