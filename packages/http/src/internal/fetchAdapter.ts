/** Makes `fetch` behave like the other transports. */
import { UnsupportedOption } from "../HttpError.js"
import { transportOnlyOption } from "../shared/Transport.js"
import { forOtherOrigin } from "./headers.js"
import type { Hop } from "./redirect.js"

// A browser drops Authorization itself when a redirect leaves the origin, but forwards every other header.
const browserMayFollow = (hop: Hop): boolean => {
  const safeHeaders = forOtherOrigin(hop.headers)
  return (
    (hop.method === "GET" || hop.method === "HEAD") &&
    hop.options.maxRedirects === undefined &&
    Object.keys(hop.headers).every((name) => name === "authorization" || name in safeHeaders)
  )
}

// Every call sets these two headers, but the browser's own values will do.
const setByBrowser = new Set(["accept-encoding", "user-agent"])

/** Makes `fetch` behave like the other transports for one request, and reject where it cannot. */
export const adaptFetch =
  (
    fetch: typeof globalThis.fetch | undefined,
    hop: Hop,
    length: number | undefined,
    onUse: () => void,
  ): typeof globalThis.fetch =>
  async (url, init) => {
    onUse()
    const unsupported = (option: string) => new UnsupportedOption({ request: hop.request, option })
    const option = hop.headers.host === undefined ? transportOnlyOption(hop.options) : "its own Host header"
    if (option !== undefined) throw unsupported(option)

    // A browser silently drops forbidden headers. Accept-Encoding is one and is always set, so its absence reveals a
    // browser.
    const allowed = new Request(url, { headers: hop.headers }).headers
    const inBrowser = !allowed.has("accept-encoding")
    const dropped = Object.keys(hop.headers).find((name) => !setByBrowser.has(name) && !allowed.has(name))
    if (dropped !== undefined) throw unsupported(`its own ${dropped} header`)

    const headers = new Headers(init?.headers)
    // FetchHttpClient removes Content-Length, so a file of known size would be sent chunked.
    if (length !== undefined) headers.set("content-length", String(length))
    let body = init?.body ?? null
    // Some browsers stream a body only over HTTP/2, and the others not at all.
    if (body instanceof ReadableStream && inBrowser) {
      if (hop.options.bufferBody === false) throw unsupported("a body that is not buffered")
      body = await new Response(body).blob()
    }
    const send = (redirect: RequestRedirect) => (fetch ?? globalThis.fetch)(url, { ...init, headers, body, redirect })

    const response = await send("manual")
    if (response.type !== "opaqueredirect") return response
    if (browserMayFollow(hop)) return send("follow")
    throw unsupported("control of redirects")
  }
