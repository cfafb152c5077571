/** The text that names one version of a piece of artwork. Users store it, so it states its own format. Pure. */
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import { fingerprint32 } from "#storage/shared/Fingerprint"
import { type Address, isElsewhere } from "./address.js"

const Version = Schema.suspend(() =>
  Schema.parseJson(Schema.Tuple(Schema.Literal(1), Schema.String, Schema.String, Schema.String)),
)

// A provider's URL may hold an API key, so only its fingerprint is stored.
const placeOf = (address: Address): string =>
  isElsewhere(address) ? fingerprint32(address.location) : address.location

/** The version of what `address` served with this `ETag`. */
export const versionOf = (address: Address, etag = ""): string =>
  JSON.stringify([1, placeOf(address), address.stamp ?? "", etag])

/** What a stored version says of an address. None if it is of another file, or cannot be read. */
export const compare = (
  address: Address,
  version: string | undefined,
): Option.Option<{ readonly isCurrent: boolean; readonly etag: string | undefined }> =>
  Schema.decodeUnknownOption(Version)(version).pipe(
    Option.filter(([, place]) => place === placeOf(address)),
    Option.map(([, , stamp, etag]) => ({ isCurrent: stamp === address.stamp, etag: etag || undefined })),
  )
