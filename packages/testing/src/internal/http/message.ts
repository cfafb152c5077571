import type { Readable } from "node:stream"
import { gzipSync } from "node:zlib"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { collect } from "#storage/shared/Bytes"

/** Header values by lower-case name. */
export type Headers = Readonly<Record<string, string>>

/** A request as RomM's backend sees it: the path is already percent-decoded. */
export interface Incoming {
  readonly method: string
  readonly path: string
  readonly query: URLSearchParams
  readonly headers: Headers
  readonly body: Readable
}

/** A response. If its body fails, the connection is cut. */
export interface Reply {
  readonly status: number
  readonly headers: Headers
  readonly body: Stream.Stream<Uint8Array, unknown>
  /** Set where nginx serves the file by itself, which loses the backend's CORS headers. */
  readonly fromNginx?: boolean
  /** The milliseconds that RomM's worker takes over it. */
  readonly cost?: number
}

/** Answers a request, or fails to have the connection cut without an answer. */
export type Handler = (request: Incoming) => Effect.Effect<Reply, "hang up">

/** A complete body of the given type. */
export const text = (status: number, body: string, type = "text/plain; charset=utf-8"): Reply => {
  const bytes = Buffer.from(body)
  return { status, headers: { "content-type": type, "content-length": `${bytes.length}` }, body: Stream.make(bytes) }
}

/** A JSON body. Fields that are undefined are left out, which is how views drop what a version lacks. */
export const json = (value: unknown, status = 200): Reply => text(status, JSON.stringify(value), "application/json")

export const empty = (status: number, headers: Headers = {}): Reply => ({ status, headers, body: Stream.empty })

/** An HTML page that says little more than its title. */
export const page = (status: number, title: string, body = `<center><h1>${title}</h1></center>`): Reply =>
  text(status, `<!doctype html><html><head><title>${title}</title></head><body>${body}</body></html>\n`, "text/html")

/** The backend's response to an unhandled exception. */
export const crashed: Reply = text(500, "Internal Server Error")

export const withHeaders = (reply: Reply, headers: Headers): Reply => ({
  ...reply,
  headers: { ...reply.headers, ...headers },
})

export const without = <A extends { readonly headers: Headers }>(message: A, ...names: ReadonlyArray<string>): A => ({
  ...message,
  headers: Object.fromEntries(Object.entries(message.headers).filter(([name]) => !names.includes(name))),
})

/** Ends a route early with FastAPI's `{ detail }` error. */
export const refuse = (status: number, detail: unknown, headers: Headers = {}): Effect.Effect<never, Reply> =>
  Effect.failSync(() => withHeaders(json({ detail }, status), headers))

/** The value, or a 404. */
export const found = <A>(value: A | undefined, detail: string): Effect.Effect<A, Reply> =>
  value === undefined ? refuse(404, detail) : Effect.succeed(value)

/** The bytes of a Node stream that is opened when they are first wanted. */
export const streamOf = (open: () => AsyncIterable<Uint8Array>): Stream.Stream<Uint8Array, unknown> =>
  Stream.suspend(() => Stream.fromAsyncIterable(open(), (cause) => cause))

/** The reply compressed as nginx does it: chunked, without a length. */
export const gzipped = (reply: Reply): Reply => ({
  ...withHeaders(without(reply, "content-length"), { "content-encoding": "gzip" }),
  body: Effect.map(collect(reply.body), (bytes) => gzipSync(bytes, { level: 1 })),
})

export const acceptsGzip = ({ headers }: Incoming): boolean => /\bgzip\b/.test(headers["accept-encoding"] ?? "")

/** JSON that is compressed at once, and so is cheap to keep and to send again. */
export const gzippedJson = (value: unknown): Reply => ({
  status: 200,
  headers: { "content-type": "application/json", "content-encoding": "gzip" },
  body: Stream.make(gzipSync(JSON.stringify(value), { level: 1 })),
})

export const cookie = (header: string | undefined, name: string): string | undefined =>
  header
    ?.split(/;\s*/)
    .find((pair) => pair.startsWith(`${name}=`))
    ?.slice(name.length + 1)
