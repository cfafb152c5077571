/** Reads and extends a URI's path. */
import { dual } from "effect/Function"
import * as Option from "effect/Option"
import { decode, encodePath, encodeSegment } from "../shared/Percent.js"
import { removeDotSegments } from "./dotSegments.js"
import { assemble, type Uri, withPath } from "./model.js"

/** The decoded segments of the path. `/a/b/` has `a`, `b` and an empty one; `/` and the empty path have none. */
export const segments = (self: Uri): ReadonlyArray<string> => {
  const rootless = self.path[0] === "/" ? self.path.slice(1) : self.path
  return rootless === "" ? [] : rootless.split("/").map(decode)
}

/** Replaces the path with plain-text segments. It starts with a slash if it did before, or follows a host. */
export const setSegments: {
  (segments: Iterable<string | number>): (self: Uri) => Uri
  (self: Uri, segments: Iterable<string | number>): Uri
} = dual(2, (self: Uri, segments: Iterable<string | number>) => {
  const encoded = Array.from(segments, (segment) => encodeSegment(String(segment)))
  const isRooted = self.path[0] === "/" || (self.host !== undefined && encoded.length > 0)
  return withPath(self, (isRooted ? "/" : "") + encoded.join("/"))
})

const append = (self: Uri, encoded: string): Uri =>
  withPath(self, self.path === "" || self.path.endsWith("/") ? self.path + encoded : `${self.path}/${encoded}`)

/** Appends plain text as one segment: a slash in it is encoded. An empty segment leaves a trailing slash. */
export const appendSegment: {
  (segment: string | number): (self: Uri) => Uri
  (self: Uri, segment: string | number): Uri
} = dual(2, (self: Uri, segment: string | number) => append(self, encodeSegment(String(segment))))

/** Appends a plain-text path, whose slashes separate segments, with one slash at the join. */
export const appendPath: {
  (path: string): (self: Uri) => Uri
  (self: Uri, path: string): Uri
} = dual(2, (self: Uri, path: string) =>
  path === "" ? self : append(self, encodePath(self.path !== "" && path[0] === "/" ? path.slice(1) : path)),
)

const lastSegment = (path: string): string => path.slice(path.lastIndexOf("/") + 1)

const withoutTrailingSlashes = (path: string): string => {
  let end = path.length
  while (path[end - 1] === "/") end--
  return path.slice(0, end)
}

/** The directory that holds this file or directory, with a trailing slash and no query or fragment. A root has none. */
export const parent = (self: Uri): Option.Option<Uri> => {
  const path = withoutTrailingSlashes(self.path[0] === "/" ? removeDotSegments(self.path) : self.path)
  const name = lastSegment(path)
  const directory = name === "." || name === ".." ? `${path}/../` : path.slice(0, path.length - name.length)
  if (directory === "") return Option.none()
  return Option.some(assemble({ ...self, path: directory, query: undefined, fragment: undefined }))
}

/** The last segment, decoded, unless the path names a directory. It may hold any character, even a slash. */
export const fileName = (self: Uri): Option.Option<string> => {
  const name = decode(lastSegment(self.path))
  return name === "" || name === "." || name === ".." ? Option.none() : Option.some(name)
}

/** What follows the last dot of the file name: `gz` for `a.tar.gz`, and none for `.profile`. */
export const extension = (self: Uri): Option.Option<string> =>
  Option.flatMapNullable(fileName(self), (name) => /.\.([^.]+)$/s.exec(name)?.[1])

/**
 * A short name to show: the last segment that is not empty, or else the host, or `/` for a root such as `file:///`, or
 * the scheme if there is nothing more, as in `uri://`. Control characters become U+FFFD.
 */
export const label = (self: Uri): string => {
  const name = lastSegment(withoutTrailingSlashes(self.path)) || self.host || self.path[0] || self.scheme || ""
  return decode(name).replace(/[\p{Control}\p{Bidi_Control}]/gu, "\uFFFD")
}
