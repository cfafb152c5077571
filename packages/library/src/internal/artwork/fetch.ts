/** Requests artwork, and refuses whatever else answers. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import { call, type RommClient } from "#client/RommClient"
import { Rejected, type RommError } from "#client/RommError"
import * as Endpoint from "#http/Endpoint"
import { DecodeError, WebPageError } from "#http/HttpError"
import type * as HttpResponse from "#http/HttpResponse"
import { fingerprint32 } from "#storage/shared/Fingerprint"
import type { Change, File } from "../../Artwork.js"
import { type Address, format, isElsewhere } from "./address.js"
import { imageFormat, isWebPage, manualFormat } from "./formats.js"

/** The text that names one version of a piece of artwork. Users store it, so it states its own format. */
const Version = Schema.suspend(() =>
  Schema.parseJson(Schema.Tuple(Schema.Literal(1), Schema.String, Schema.String, Schema.String)),
)

// A provider's URL may hold an API key, so only its fingerprint is stored.
const placeOf = (address: Address): string =>
  isElsewhere(address) ? fingerprint32(address.location) : address.location

/** The version of what `address` served with this `ETag`. */
const versionOf = (address: Address, etag = ""): string =>
  JSON.stringify([1, placeOf(address), address.stamp ?? "", etag])

/** What a stored version says of an address. Undefined if it is of another file, or cannot be read. */
const compare = (address: Address, version: string | undefined) => {
  const [, place, stamp, etag] = Option.getOrElse(Schema.decodeUnknownOption(Version)(version), () => [])
  return place === placeOf(address) ? { isCurrent: stamp === address.stamp, etag: etag || undefined } : undefined
}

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

/** The file, or none if it is gone. With `etag`, a file that still has it fails as a `Rejected` with status 304. */
export const fetchFile = (
  address: Address,
  etag?: string,
): Effect.Effect<Option.Option<File>, RommError, RommClient> => {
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

/** The file, unless `version` is still its version. */
export const fetchChanged = (
  address: Address,
  version: string | undefined,
): Effect.Effect<Change, RommError, RommClient> => {
  const held = compare(address, version)
  const unchanged = Effect.sync((): Change => ({ _tag: "Unchanged", version: versionOf(address, held?.etag) }))
  if (held?.isCurrent) return unchanged
  return fetchFile(address, held?.etag).pipe(
    Effect.map((file): Change => (Option.isSome(file) ? { _tag: "Changed", file: file.value } : { _tag: "Missing" })),
    Effect.catchIf(
      (error) => held?.etag !== undefined && error._tag === "Rejected" && error.status === 304,
      () => unchanged,
    ),
  )
}
