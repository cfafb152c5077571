import * as Either from "effect/Either"
import type { UriError } from "./error.js"
import { fail } from "./failure.js"
import { format, type Uri } from "./model.js"
import { parseLenient } from "./parse.js"

/** Converts a WHATWG `URL`, encoding what it leaves bare and RFC 3986 forbids, such as `|` and `[`. */
export const fromUrl = (url: URL): Either.Either<Uri, UriError> => parseLenient(url.href)

/** Converts to a WHATWG `URL`, which normalizes it in its own way. */
export const toUrl = (self: Uri): Either.Either<URL, UriError> => {
  try {
    return Either.right(new URL(format(self)))
  } catch {
    return fail("InvalidUrl", "A URL needs a scheme, and a host and port that the WHATWG standard accepts")
  }
}
