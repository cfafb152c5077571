/** Converts between `file:` URIs and POSIX or Windows paths. */
import * as Either from "effect/Either"
import { dual } from "effect/Function"
import { decodeStrict, encodePath, encoder, hostChars } from "../shared/Percent.js"
import type { UriError } from "./error.js"
import { fail, maxLength, type Result, tooLong } from "./failure.js"
import { empty, isUri, type Uri } from "./model.js"
import { complete } from "./parts.js"

/** Which kind of file path is meant. */
export interface FilePathOptions {
  /** Windows or POSIX rules. By default, Windows rules apply if a drive or a server is named. */
  readonly windows?: boolean | undefined
}

/** An absolute path. `..` cannot climb out of its `root`: a drive, a share, or nothing on POSIX. */
interface AbsolutePath {
  readonly server: string
  readonly root: ReadonlyArray<string>
  readonly names: ReadonlyArray<string>
}

const isDirectoryMark = (name: string | undefined): boolean => name === "" || name === "." || name === ".."

const namesOf = ({ root, names }: AbsolutePath): ReadonlyArray<string> => {
  const kept: Array<string> = []
  for (const name of names) {
    if (name === "..") kept.pop()
    else if (!isDirectoryMark(name)) kept.push(name)
  }
  return kept.length === 0 || isDirectoryMark(names.at(-1)) ? [...root, ...kept, ""] : [...root, ...kept]
}

const joinTo = (base: AbsolutePath | undefined, path: string): AbsolutePath | undefined =>
  base && { ...base, names: base.names.concat(path.split("/")) }

const posixPath = (path: string, base?: AbsolutePath): AbsolutePath | undefined =>
  path[0] === "/" ? { server: "", root: [], names: path.split("/") } : joinTo(base, path)

const windowsPath = (written: string, base?: AbsolutePath): AbsolutePath | undefined => {
  const path = written.replaceAll("\\", "/").replace(/^\/\/\?\/(?:(UNC\/)|(?=[a-z]:))/i, (_, unc) => (unc ? "//" : ""))
  if (path.startsWith("//")) {
    const [server = "", share = "", ...names] = path.slice(2).split("/")
    return isDirectoryMark(server) || server === "?" || isDirectoryMark(share)
      ? undefined
      : { server, root: [share], names }
  }
  if (/^[a-z]:\//i.test(path)) return { server: "", root: [path.slice(0, 2)], names: path.slice(3).split("/") }
  if (/^[a-z]:/i.test(path)) {
    return base?.root[0]?.toUpperCase() === path.slice(0, 2).toUpperCase() ? joinTo(base, path.slice(2)) : undefined
  }
  return joinTo(path[0] === "/" ? base && { ...base, names: [] } : base, path)
}

const namesDriveOrServer = /^(?:[a-z]:[\\/]|\\\\)/i
const encodeServer = encoder(hostChars)
const invalid = (description: string): Result<never> => fail("InvalidFilePath", description)

/** The `file:` URI of a path, without dot segments. A relative path is taken from the absolute `directory`. */
export const fromFilePath = (
  path: string,
  options?: FilePathOptions & { readonly directory?: string | undefined },
): Either.Either<Uri, UriError> => {
  const directory = options?.directory ?? ""
  if (path.length + directory.length > maxLength) return tooLong()
  if (path === "" || /[\0\p{Surrogate}]/u.test(`${directory}/${path}`)) {
    return invalid("A file path is Unicode text that is not empty and has no NUL")
  }
  const windows = options?.windows ?? (namesDriveOrServer.test(path) || namesDriveOrServer.test(directory))
  const locate = windows ? windowsPath : posixPath
  const absolute = locate(path, locate(directory))
  if (absolute === undefined) return invalid("Give an absolute path, or the absolute directory that it starts from")
  const encoded = encodePath(`/${namesOf(absolute).join("/")}`)
  return complete({ ...empty, scheme: "file", host: encodeServer(absolute.server), path: encoded })
}

const filePathOf = (self: Uri, options?: FilePathOptions): Result<string> => {
  if (self.scheme?.toLowerCase() !== "file" || self.path[0] !== "/" || self.userinfo !== undefined || self.port) {
    return invalid('Only a "file:" URI with an absolute path, and no user or port, names a file')
  }
  const server = decodeStrict(self.host ?? "")
  const path = decodeStrict(self.path)
  if (server === undefined || path === undefined) return invalid("The file name is not UTF-8")
  const isLocal = /^(?:localhost)?$/i.test(server)
  const onDrive = isLocal && /^\/[a-z]:(?:\/|$)/i.test(path)
  const windows = options?.windows ?? (onDrive || !isLocal)
  if ((windows ? /%(?:00|2f|5c)/i : /%(?:00|2f)/i).test(`${self.host}${self.path}`)) {
    return invalid("A file name cannot hold a path separator or NUL")
  }
  if (!windows) {
    const absolute = isLocal ? posixPath(path) : undefined
    return absolute ? Either.right(`/${namesOf(absolute).join("/")}`) : invalid("A POSIX path cannot name another host")
  }
  const absolute = windowsPath(onDrive ? path.slice(1).padEnd(3, "/") : server === "" ? path : `//${server}${path}`)
  if (absolute === undefined) return invalid("A Windows path needs a drive, or a server and a share")
  return Either.right((absolute.server === "" ? "" : `\\\\${absolute.server}\\`) + namesOf(absolute).join("\\"))
}

/** The absolute path that a `file:` URI names, without dot segments. The query and fragment are ignored. */
export const toFilePath: {
  (self: Uri, options?: FilePathOptions): Either.Either<string, UriError>
  (options?: FilePathOptions): (self: Uri) => Either.Either<string, UriError>
} = dual((args) => isUri(args[0]), filePathOf)
