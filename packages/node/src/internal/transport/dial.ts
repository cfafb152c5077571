/** Opens sockets: TCP, TLS and proxy tunnels. */
import { X509Certificate } from "node:crypto"
import * as Net from "node:net"
import * as Tls from "node:tls"
import * as Duration from "effect/Duration"
import * as Redacted from "effect/Redacted"
import type * as Undici from "undici"
import type { Connection } from "#http/RequestOptions"
import * as Limits from "#storage/shared/Limits"
import { authorityOf, errorWithCode, type Peer, type Proxy, proxyError, type Route } from "./route.js"
import { defaultCertificates, withLineFeeds } from "./trust.js"

/** Opens a socket that is ready for requests. */
export type Dial = () => Promise<Net.Socket>

/** Which protocols a socket may speak. `"avoid"` takes HTTP/2 only from a server that has nothing else. */
export type Http2 = NonNullable<Connection["http2"]> | "avoid"

const connectTimeout = Duration.toMillis(Limits.connectTimeout)

const secureContextOf = ({ ca, clientCertificate: own }: Connection): Tls.SecureContext => {
  // createSecureContext silently ignores a `ca` that is not a certificate, so parse it here, which throws.
  if (ca !== undefined) new X509Certificate(withLineFeeds(ca))
  return Tls.createSecureContext({
    ...(ca !== undefined && { ca: [...defaultCertificates(), withLineFeeds(ca)] }),
    ...(own && { cert: withLineFeeds(own.cert), key: withLineFeeds(Redacted.value(own.key)) }),
    ...(own?.passphrase && { passphrase: Redacted.value(own.passphrase) }),
  })
}

/** Whether ALPN settled on HTTP/2. */
export const choseHttp2 = (socket: Net.Socket): boolean =>
  socket instanceof Tls.TLSSocket && socket.alpnProtocol === "h2"

/**
 * Makes the functions that open sockets along a route. They share one TLS context, which is slow to make.
 * Each socket is in `sockets` until it closes.
 */
export const makeDials = (
  undici: typeof Undici,
  route: Route,
  connection: Connection,
  sockets: Set<Net.Socket>,
): ((http2: Http2) => Dial) => {
  const opener = (peer: Peer, name: string, options: Undici.buildConnector.BuildOptions) => {
    const connect = undici.buildConnector({
      ...options,
      timeout: connectTimeout,
      checkServerIdentity: (_, cert) => Tls.checkServerIdentity(name, cert),
    })
    return (httpSocket?: Net.Socket) =>
      new Promise<Net.Socket>((resolve, reject) => {
        const target = {
          hostname: peer.hostname,
          port: String(peer.port),
          protocol: peer.tls ? "https:" : "http:",
          ...(Net.isIP(name) === 0 && { servername: name }),
          ...(httpSocket && { httpSocket }),
        }
        const socket: unknown = connect(target, (error, ready) => (error ? reject(error) : resolve(ready)))
        if (socket instanceof Net.Socket) sockets.add(socket.once("close", () => sockets.delete(socket)))
      })
  }

  const viaProxy = (proxy: Proxy): Dial => {
    const open = opener(
      proxy,
      proxy.hostname,
      proxy.tls ? { secureContext: secureContextOf({ ca: connection.ca }) } : {},
    )
    if (route.forwarded) return () => open().catch((error) => Promise.reject(proxyError(error)))
    const path = authorityOf(route.peer)
    return async () => {
      const client = new undici.Client(`http://${authorityOf(proxy)}`, {
        connect: connectorOf(open),
        headersTimeout: connectTimeout,
      })
      try {
        const { socket, statusCode } = await client.connect({ path, headers: { ...proxy.headers, host: path } })
        if (statusCode >= 200 && statusCode < 300 && socket instanceof Net.Socket) return socket
        socket.on("error", () => {}).destroy()
        throw new Error(`it answered ${statusCode}`)
      } catch (error) {
        throw proxyError(error)
      } finally {
        void client.destroy()
      }
    }
  }

  const { peer, name } = route
  const proxied = route.proxy && viaProxy(route.proxy)
  if (!peer.tls) return () => proxied ?? opener(peer, name, {})

  const tls = { secureContext: secureContextOf(connection), ...(connection.insecure && { rejectUnauthorized: false }) }
  const secure = (allowH2: boolean): Dial => {
    const open = opener(peer, name, { ...tls, allowH2 })
    return async () => open(await proxied?.())
  }
  return (http2) => {
    const open = secure(http2 === "negotiate" || http2 === "force")
    if (http2 === "avoid") {
      const either = secure(true)
      return () =>
        open().catch((error) => (/NO_APPLICATION_PROTOCOL/.test(error.code) ? either() : Promise.reject(error)))
    }
    return async () => {
      const socket = await open()
      if (http2 !== "force" || choseHttp2(socket)) return socket
      socket.destroy()
      throw errorWithCode("ERR_SSL_NO_HTTP2", "the server does not offer HTTP/2")
    }
  }
}

/** A `Dial` as an undici connector. `onAdopted` gets each socket once undici has taken it. */
export const connectorOf =
  (dial: Dial, onAdopted?: (socket: Net.Socket) => void): Undici.buildConnector.connector =>
  (_, callback) => {
    dial().then(
      (socket) => {
        callback(null, socket)
        onAdopted?.(socket)
      },
      (error) => callback(error, null),
    )
  }
