/** Reads the URI and path operands of `ls`, `cat` and `cp`, and provides the services that they need. */
import { existsSync, realpathSync } from "node:fs"
import type { FileSystem } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import { BadUri, UnsupportedProtocol } from "#media/MediaError"
import * as NodeMedia from "#node/NodeMedia"
import * as NodeRomm from "#node/NodeRomm"
import { readCertificates } from "#node/shared/Certificates"
import * as Mrl from "#uri/Mrl"
import type * as Uri from "#uri/Uri"

/** `Part 1: The Start.gb` is a path, though it starts like a URI. */
const isUri = (text: string): boolean => /^([a-z][a-z\d+.-]+(\/[\w.,+-]+)?:\/\/|(file|romm):\/)/i.test(text)

const isRomm = (text: string): boolean => /^romm:\//i.test(text)

const withMembers = (uri: Uri.Uri, members: ReadonlyArray<string>): Either.Either<Mrl.Mrl, BadUri> =>
  Either.mapLeft(Mrl.make({ uri, members }), (error) => new BadUri({ problem: error.message }))

/** The file system resolves `link/..` to the parent of the link's target, whereas a URI drops both segments. */
const pathUri = (path: string): Either.Either<Uri.Uri, BadUri> => {
  const [, above, rest = ""] = /^(.*\/\.\.)(\/.*)?$/s.exec(path) ?? []
  return NodeMedia.fileUri(
    above === undefined
      ? path
      : Either.getOrElse(
          Either.try(() => realpathSync.native(above) + rest),
          () => path,
        ),
  )
}

/**
 * Reads an operand. In a path, `#!/` starts an archive member, unless a directory whose name ends in `#!` exists there.
 * A `romm:` URI has no query and no other fragment, so its `?` and `#` need no escaping; nor do `?` and `!` in a member.
 */
export const locatorOf = (text: string): Either.Either<string | Uri.Uri | Mrl.Mrl, BadUri> => {
  const [outer = "", inner] = text.split(/#!\/(.*)/s)
  if (isUri(text)) {
    const base = isRomm(text) ? outer.replace(/[?#]/g, encodeURIComponent) : outer
    const members = inner?.replace(/!(?!\/)/g, "%21").replace(/\?(?!\d+(:\d+)?(-[\d:]+)?$)/g, "%3F")
    return Either.right(members === undefined ? base : `${base}#!/${members}`)
  }
  if (inner === undefined || existsSync(`${outer}#!`)) return pathUri(text)
  return Either.flatMap(pathUri(outer), (uri) => withMembers(uri, inner.split("!/")))
}

/** The providers that these operands need. Settings are read only for `romm:`, and `--header` goes only to RomM. */
const layerMedia = (
  operands: ReadonlyArray<string>,
  server: NodeRomm.Options,
): Layer.Layer<NodeMedia.Services, NodeRomm.LayerError, FileSystem> =>
  Effect.gen(function* () {
    const { caFile, downloads, insecure, timeout, verbose } = server
    const ca = caFile === undefined ? undefined : yield* readCertificates(caFile)
    const http = {
      idleTimeout: timeout,
      verbose,
      request: { ...(ca && { ca }), ...(insecure && { insecure }), ...(timeout && { timeout }) },
    }
    return operands.some(isRomm)
      ? Layer.provide(NodeMedia.layer({ http, romm: { idleTimeout: timeout } }), NodeRomm.layer(server))
      : NodeMedia.layerLocal({ http, downloads })
  }).pipe(Layer.unwrapEffect)

/** Runs a command with the providers that its operands need. `UnsupportedProtocol` lists `romm:`, loaded or not. */
export const withMedia =
  (operands: ReadonlyArray<string>, server: NodeRomm.Options) =>
  <A, E, R>(
    command: Effect.Effect<A, E, R>,
  ): Effect.Effect<A, E | UnsupportedProtocol | NodeRomm.LayerError, FileSystem | Exclude<R, NodeMedia.Services>> =>
    Effect.mapError(Effect.provide(command, layerMedia(operands, server)), (error) =>
      error instanceof UnsupportedProtocol
        ? new UnsupportedProtocol({ ...error, supported: [...new Set([...error.supported, "romm"])] })
        : error,
    )
