/** Reading a server's address as a person types it. */
import * as Either from "effect/Either"

/** Trims, and drops the quotes that Docker's env files and Windows' `echo` keep. */
export const unquote = (text: string): string =>
  text
    .trim()
    .replace(/^(["'])(.*)\1$/, "$2")
    .trim()

const localName = /^[^.]+$|\.(lan|local|localhost|localdomain|home|internal|home\.arpa)\.?$/
// Loopback, the private and link-local ranges, and the shared range that Tailscale uses.
const localIpv4 = /^(127|10|192\.168|169\.254|172\.(1[6-9]|2\d|3[01])|100\.(6[4-9]|[7-9]\d|1[01]\d|12[0-7]))(\.\d+)+$/
const localIpv6 = /^\[(::1\]|f[cd][\da-f]{2}:|fe[89ab][\da-f]:)/

/** Whether a host, as `URL` spells it, can only be on the user's own network. */
export const isLocalHost = (hostname: string): boolean =>
  hostname.startsWith("[") ? localIpv6.test(hostname) : localName.test(hostname) || localIpv4.test(hostname)

// No public authority certifies a local name, so such a server nearly always speaks plain HTTP.
const likelyScheme = ({ hostname, port }: URL): string =>
  port === "80" || (isLocalHost(hostname) && !port.endsWith("443")) ? "http" : "https"

const parseUrl = (text: string): Either.Either<URL, string> =>
  Either.try({ try: () => new URL(text), catch: () => "its host or port is not valid" })

const withScheme = (text: string): Either.Either<URL, string> => {
  if (/^https?:\/\//i.test(text)) return parseUrl(text)
  if (/^([a-z][a-z\d+.-]*:\/|https?(:(?!\d)|\/\/))/i.test(text)) {
    return Either.left("it must start with http:// or https://")
  }
  if (/^\/(?!\/)/.test(text)) return Either.left("it names no host")
  // Under ftp, the ports 80 and 443 are not dropped as defaults.
  return Either.flatMap(parseUrl(`ftp://${text}`), (url) => parseUrl(`${likelyScheme(url)}://${text}`))
}

/**
 * Turns an address as a person types it into the site's base URL, with no trailing slash or `/api`.
 * The reason for a refusal never quotes the address, which may hold a password.
 */
export const parseAddress = (typed: string): Either.Either<string, string> => {
  const text = unquote(typed)
  if (text === "") return Either.left("it is empty")
  if (/\p{Cc}/u.test(text)) return Either.left("it holds a control character")
  return Either.flatMap(withScheme(text), (url) => {
    if (url.username !== "" || url.password !== "") {
      return Either.left("it holds a username or password, which belong in ROMM_USERNAME and ROMM_PASSWORD")
    }
    // `URL` reads 8080, 192.168.1 and 192.168.1.010 as unintended hosts, which would then be sent the password.
    if (/^[\d.]+$/.test(url.hostname) && !text.includes(url.hostname)) {
      return Either.left("its host must be a name, or four numbers without leading zeros")
    }
    const segments = url.pathname.split("/").filter((segment) => segment !== "")
    while (/(^|\/)api(\/docs)?$/i.test(segments.slice(-2).join("/"))) segments.pop()
    return Either.right([url.origin, ...segments].join("/"))
  })
}

/** The scheme, host and port of a base URL that `parseAddress` made. */
export const originOf = (baseUrl: string): string => new URL(baseUrl).origin
