/** Converts between `file:` URIs and the paths of this machine. */
import * as Path from "node:path"
import * as Either from "effect/Either"
import { BadUri } from "#media/MediaError"
import * as Uri from "#uri/Uri"

const windows = Path.sep === "\\"

/** The path of a `file:` URI, without a closing slash. */
export const pathOf = (uri: Uri.Uri): Either.Either<string, BadUri> =>
  uri.query !== undefined
    ? Either.left(new BadUri({ problem: 'Write a "?" in a name as %3F' }))
    : Either.mapBoth(Uri.toFilePath(uri, { windows }), {
        onRight: (path) => Path.resolve(path),
        onLeft: (error) => new BadUri({ problem: error.message }),
      })

/** The URI of a path, which may be relative to the working directory. */
export const uriOf = (path: string): Either.Either<Uri.Uri, BadUri> =>
  Either.mapLeft(
    Uri.fromFilePath(path, { windows, directory: Path.isAbsolute(path) ? undefined : process.cwd() }),
    (error) => new BadUri({ problem: error.message }),
  )

/** A path for messages. */
export const shownPath = (path: string): string =>
  Either.match(uriOf(path), { onRight: Uri.format, onLeft: () => path })
