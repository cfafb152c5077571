import { UnsupportedOption } from "../HttpError.js"
import { forOtherOrigin } from "./headers.js"
import type { Hop } from "./redirect.js"
import { tunedOption } from "./transport.js"

// A browser drops Authorization itself when a redirect leaves the origin, but forwards every other header.
const browserMayFollow = (hop: Hop): boolean => {
  const harmless = forOtherOrigin(hop.headers)
  return (
    (hop.method === "GET" || hop.method === "HEAD") &&
    hop.options.maxRedirects === undefined &&
    Object.keys(hop.headers).every((name) => name === "authorization" || name in harmless)
  )
}

/** Makes `fetch` behave like the other transports for one request, and reject where it cannot. */
export const tameFetch =
  (
    fetch: typeof globalThis.fetch | undefined,
    hop: Hop,
    length: number | undefined,
    onUse: () => void,
  ): typeof globalThis.fetch =>
  async (url, init) => {
    onUse()
    const unsupported = (option: string) => new UnsupportedOption({ request: hop.request, option })
    const option = hop.headers.host === undefined ? tunedOption(hop.options) : "its own Host header"
    if (option !== undefined) throw unsupported(option)

    const headers = new Headers(init?.headers)
    // FetchHttpClient removes it, which would send a file of known size in chunks.
    if (length !== undefined) headers.set("content-length", String(length))
    const send = (redirect: RequestRedirect) => (fetch ?? globalThis.fetch)(url, { ...init, headers, redirect })

    const response = await send("manual")
    if (response.type !== "opaqueredirect") return response
    if (browserMayFollow(hop)) return send("follow")
    throw unsupported("control of redirects")
  }
