/** What `ls`, `cat` and `cp` share. */
import { existsSync } from "node:fs"
import * as Args from "@effect/cli/Args"
import type { FileSystem } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import { BadUri } from "#media/MediaError"
import { readCertificates } from "#node/internal/settings/certificates"
import * as NodeMedia from "#node/NodeMedia"
import * as NodeRomm from "#node/NodeRomm"
import * as Mrl from "#uri/Mrl"
import type * as Uri from "#uri/Uri"

/** An operand that is a URI or a path. */
export const place = (name: string, description: string): Args.Args<string> =>
  Args.text({ name }).pipe(Args.withDescription(description))

/** `Part 1: The Start.gb` is a path, though it starts like a URI. */
const isUri = (text: string): boolean => /^([a-z][a-z\d+.-]+(\/[\w.,+-]+)?:\/\/|(file|romm):\/)/i.test(text)

const isRomm = (text: string): boolean => /^romm:\//i.test(text)

const withMembers = (uri: Uri.Uri, members: ReadonlyArray<string>): Either.Either<Mrl.Mrl, BadUri> =>
  Either.mapLeft(Mrl.make({ uri, members }), (error) => new BadUri({ problem: error.message }))

/**
 * Reads an operand. A path is taken as it is, unless nothing has that name and it holds `#!/`. A `romm:` URI has no
 * query or other fragment, so there `?` and `#` can be typed as they are, and so can `?` and `!` in any member.
 */
export const locatorOf = (text: string): Either.Either<string | Uri.Uri | Mrl.Mrl, BadUri> => {
  const [outer = "", inner] = text.split(/#!\/(.*)/s)
  if (isUri(text)) {
    const base = isRomm(text) ? outer.replace(/[?#]/g, encodeURIComponent) : outer
    const members = inner?.replace(/!(?!\/)/g, "%21").replace(/\?(?!\d+(:\d+)?(-[\d:]+)?$)/g, "%3F")
    return Either.right(members === undefined ? base : `${base}#!/${members}`)
  }
  if (inner === undefined || existsSync(text) || !existsSync(outer)) return NodeMedia.fileUri(text)
  return Either.flatMap(NodeMedia.fileUri(outer), (uri) => withMembers(uri, inner.split("!/")))
}

/** The providers that these operands need. Settings are read only for `romm:`, and `--header` goes only to RomM. */
export const layerMedia = (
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
