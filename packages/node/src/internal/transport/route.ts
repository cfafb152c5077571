/** Decides which host, port and proxy a request's socket goes to. Pure. */
import * as Net from "node:net"
import type { Connection } from "#http/RequestOptions"
import { decode } from "#uri/shared/Percent"

/** The proxies to use, as the environment spells them. */
export interface Proxies {
  readonly http: string | undefined
  readonly https: string | undefined
  readonly noProxy: string | undefined
}

export interface Peer {
  readonly hostname: string
  readonly port: number
  readonly tls: boolean
}

export interface Proxy extends Peer {
  readonly headers: Readonly<Record<string, string>>
}

/** How to reach an origin. */
export interface Route {
  /** The name that the server's certificate must have. */
  readonly name: string
  readonly peer: Peer
  readonly proxy: Proxy | undefined
  /** Whether the proxy is handed whole requests, and not asked for a tunnel, which many allow only to port 443. */
  readonly forwarded: boolean
}

/** The options for a socket: a request's own, or else the transport's `defaults`. */
export const withDefaults = (own: Connection, defaults: Connection): Connection => ({
  http2: own.http2 ?? defaults.http2,
  connectTo: own.connectTo,
  ca: own.ca ?? defaults.ca,
  clientCertificate: own.clientCertificate ?? defaults.clientCertificate,
  insecure: own.insecure ?? defaults.insecure,
})

export const errorWithCode = (code: string, message: string): Error => Object.assign(new Error(message), { code })

/** A failure of the proxy, and not of the server. */
export const proxyError = (error: unknown): Error =>
  errorWithCode("ERR_PROXY", `the proxy could not be used (${error instanceof Error ? error.message : error})`)

const unbracketed = (host: string): string => host.replace(/^\[(.*)\]$/, "$1")

const peerOf = (url: URL, override?: Connection["connectTo"]): Peer => {
  const tls = override?.tls ?? url.protocol === "https:"
  const port = override?.port ?? (Number(url.port) || (tls ? 443 : 80))
  return { hostname: unbracketed(override?.host ?? url.hostname), port, tls }
}

/** `host:port`, as CONNECT wants it. */
export const authorityOf = ({ hostname, port }: Peer): string =>
  `${Net.isIPv6(hostname) ? `[${hostname}]` : hostname}:${port}`

const inSubnet = (address: string, network: string, prefix: number): boolean => {
  const family = Net.isIPv4(network) ? "ipv4" : "ipv6"
  if (Net.isIP(network) === 0 || Net.isIP(network) !== Net.isIP(address) || prefix > (family === "ipv4" ? 32 : 128))
    return false
  const list = new Net.BlockList()
  list.addSubnet(network, prefix, family)
  return list.check(address, family)
}

const exempts = (entry: string, { hostname, port }: Peer): boolean => {
  const [, network, prefix] = /^(.+)\/(\d+)$/.exec(entry) ?? []
  if (network !== undefined) return inSubnet(hostname, network, Number(prefix))
  const [, host = entry, onlyPort = port] = (!Net.isIPv6(entry) && /^(.+):(\d+)$/.exec(entry)) || []
  const domain = unbracketed(host).replace(/^\*?\./, "")
  return Number(onlyPort) === port && (domain === "*" || `.${hostname.toLowerCase()}`.endsWith(`.${domain}`))
}

const proxyOf = (setting: string): Proxy | Error => {
  const text = setting.includes("://") ? setting : `http://${setting}`
  if (!/^https?:/i.test(text) || !URL.canParse(text))
    return errorWithCode("ERR_PROXY", "the proxy's address is not an http or https URL")
  const url = new URL(text)
  const basic = Buffer.from(decode(`${url.username}:${url.password}`)).toString("base64")
  return { ...peerOf(url), headers: url.username === "" ? {} : { "proxy-authorization": `Basic ${basic}` } }
}

export const routeOf = (url: URL, connection: Connection, proxies: Proxies): Route | Error => {
  const peer = peerOf(url, connection.connectTo)
  const setting = (peer.tls ? proxies.https : proxies.http)?.trim()
  const exempt = proxies.noProxy
    ?.toLowerCase()
    .match(/[^\s,]+/g)
    ?.some((entry) => exempts(entry, peer))
  const proxy = setting && !exempt ? proxyOf(setting) : undefined
  if (proxy instanceof Error) return proxy
  const forwarded =
    proxy !== undefined && !peer.tls && connection.connectTo === undefined && connection.http2 !== "force"
  return { name: unbracketed(url.hostname), peer, proxy, forwarded }
}
