/**
 * Makes undici skip a "100 Continue" that was not asked for, as RFC 9110 (section 15.2) requires. It skips every other
 * 1xx but drops the connection at this one, has no option for it, and a POST cannot be sent again.
 */
import type * as Net from "node:net"

interface Parser {
  onHeadersComplete?: (status: unknown, ...rest: Array<unknown>) => number
}

const warning =
  'romm-effect cannot make this version of undici skip a "100 Continue" that was not asked for, so a request that ' +
  "gets one will fail. Update romm-effect, or install undici 7.30."

/** Patches the private parsers of one pool's sockets. Users may install any later undici 7, so it checks its effect. */
export class ContinueSkipper {
  private needsCheck = true

  /** Makes the parser of this socket see 102 in place of 100. */
  readonly patch = (socket: Net.Socket): void => {
    const key = Object.getOwnPropertySymbols(socket).find(({ description }) => description === "parser")
    const parser: Parser | undefined = key && Reflect.get(socket, key)
    const original = parser?.onHeadersComplete?.bind(parser)
    if (!parser || !original) return
    parser.onHeadersComplete = (status, ...rest) => {
      if (typeof status === "number") this.needsCheck = false
      return original(status === 100 ? 102 : status, ...rest)
    }
  }

  /** Call this for each response. It warns once if the pool's first status did not pass through the patch. */
  check(): void {
    if (this.needsCheck) process.emitWarning(warning, { code: "ROMM_EFFECT_UNDICI" })
    this.needsCheck = false
  }
}
