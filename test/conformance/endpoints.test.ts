import { readFileSync } from "node:fs"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema, SchemaAST } from "effect"
import * as Resources from "#client/generated/index"
import * as OpenApi from "#client/OpenApi"
import * as RommAuth from "#client/RommAuth"
import * as Content from "#http/Content"
import { connect, replyJson } from "../../packages/client/test/support/client.ts"
import { reply } from "../../packages/http/test/support/servers.ts"
import { projectRoot, run, scratch, tree } from "../support/process.ts"
import { exchangesOf, recordedJson, versions } from "../support/recordings.ts"

const definitions = Object.values(Resources).flatMap((members) =>
  Object.values(members).filter((member) => member.method),
)
/** A header is bytes, and the recorder sent its text as UTF-8. */
const asLatin1 = (text) => Buffer.from(text).toString("latin1")
const urlOf = (path) => new URL(path, "http://localhost")

const patterns = definitions.map((definition) => ({
  definition,
  pattern: new RegExp(`^${definition.path.replace(/\{(\w+)\}/g, "(?<$1>[^/]+)")}$`),
}))

/** The definition that a request belongs to, a fixed path before one with parameters, and its path parameters. */
const route = ({ method, path }) => {
  const { pathname } = urlOf(path)
  return patterns
    .filter(({ definition }) => definition.method === method)
    .map(({ definition, pattern }) => ({ definition, match: pattern.exec(pathname) }))
    .filter(({ match }) => match !== null)
    .sort((a, b) => a.match.length - b.match.length)[0]
}

/** Text from the wire as the value of a field: the first reading of it that the field's Schema takes. */
const valueOf = (field, texts) => {
  const [text] = texts
  const readings = [text, Number(text), text === "true", texts, texts.map(Number)]
  const decode = Schema.decodeUnknownOption(Schema.Struct({ field }))
  return readings.map((reading) => decode({ field: reading })).find((value) => value._tag === "Some").value.field
}

const valuesOf = (fields, textsOf) =>
  Object.entries(fields).flatMap(([name, field]) =>
    textsOf(name).length > 0 ? [[name, valueOf(field, textsOf(name))]] : [],
  )

const bodyOf = ({ kind, schema }, recorded) => {
  if (kind === "raw") return new Uint8Array(recorded.bytes)
  const files = Object.entries(recorded.files ?? {}).map(([field, { name, base64 }]) => {
    const content = Content.bytes(Buffer.from(base64, "base64"), { name })
    return [field, SchemaAST.isTupleType(schema.fields[field].ast) ? [content] : content]
  })
  const values = recorded.files ? { ...recorded.fields, ...Object.fromEntries(files) } : recorded
  return Schema.decodeUnknownSync(schema, { onExcessProperty: "error" })(values)
}

const endpointOf = (request) => {
  const { definition, match } = route(request)
  return definition(
    Object.fromEntries([
      ...valuesOf(definition.params, (name) => [decodeURIComponent(match.groups[name])]),
      ...valuesOf(definition.query, (name) => urlOf(request.path).searchParams.getAll(name)),
      ...valuesOf(definition.headers, (name) => [asLatin1(request.headers[name])]),
      ...(request.body === null ? [] : [["body", bodyOf(definition.body, request.body)]]),
    ]),
  )
}

/** One spelling for what the server reads alike: instants, and JSON inside a form. */
const canonical = (value) =>
  JSON.parse(
    JSON.stringify(value, (key, item) => {
      if (/^updated_(at|after)$/.test(key)) return [item].flat().map((text) => Date.parse(text))
      return key === "filter_criteria" ? JSON.parse(item) : item
    }),
  )

const targetOf = (path) => {
  const { pathname, searchParams } = urlOf(path)
  const query = Object.fromEntries([...searchParams.keys()].map((name) => [name, searchParams.getAll(name)]))
  return { segments: pathname.split("/").map(decodeURIComponent), query }
}

/** A body that our client sent, in the form of the recordings. */
const asRecorded = async ({ headers, body }) => {
  const type = headers["content-type"] ?? ""
  if (body.length === 0) return null
  if (type.includes("json")) return JSON.parse(body)
  if (!type.includes("form")) return { bytes: body.length }
  const entries = [...(await new Response(body, { headers: { "content-type": type } }).formData())]
  const fields = entries.filter(([, value]) => typeof value === "string")
  const files = entries
    .filter(([, value]) => typeof value !== "string")
    .map(async ([field, file]) => [
      field,
      { name: file.name, base64: Buffer.from(await file.arrayBuffer()).toString("base64") },
    ])
  if (!type.includes("multipart")) return Object.fromEntries(fields)
  return {
    fields: fields.length > 0 ? Object.fromEntries(fields) : null,
    files: Object.fromEntries(await Promise.all(files)),
  }
}

const replay = ({ status, headers, json, text = "" }) => {
  const type = headers["content-type"] === undefined ? {} : { "content-type": headers["content-type"] }
  return reply(json === undefined ? text : JSON.stringify(json), type, status)
}

/** Recorded requests that are wrong on purpose, and that no endpoint can express. */
const inexpressible = new Set([
  "openapi",
  "openapi under /api",
  "path outside /api",
  "doubled /api",
  "trailing slash",
  "validation error",
  "roms: unknown filter is ignored",
  "file: HEAD",
])

const fieldAt = (...path) => ({ _tag: "ValidationError", fields: [{ path }] })
const unauthenticated = { _tag: "Unauthenticated" }
const [notFound, rejected, serverError] = ["NotFound", "Rejected", "ServerError"].map((_tag) => ({ _tag }))

const errors = {
  "openapi under /api": notFound,
  "doubled /api": notFound,
  "no credentials": { _tag: "Unauthenticated", reason: "Missing" },
  "write without credentials": { _tag: "Unauthenticated", reason: "Missing" },
  "wrong password": unauthenticated,
  "unknown client token": unauthenticated,
  "oauth: refresh token used twice": unauthenticated,
  "oauth: wrong password": { _tag: "Unauthenticated", reason: "Refused" },
  "oauth: missing scope": { _tag: "Forbidden", scopes: ["platforms.read"] },
  "malformed bearer": { _tag: "ServerError", message: expect.stringContaining("malformed") },
  "not found": { _tag: "NotFound", detail: "Rom with id '999999' not found" },
  "validation error": fieldAt("query", "limit"),
  "limit too high": fieldAt("query", "limit"),
  "upload: empty file": fieldAt("header", "x-upload-total-size"),
  "pairing: exchange twice": notFound,
  "device flow: pending": { _tag: "Rejected", detail: "authorization_pending" },
  "device flow: polled too fast": { _tag: "Rejected", detail: "slow_down" },
  "single file: range at the end": rejected,
  "firmware: range at the end": rejected,
  "slash in file name": notFound,
  "file: metadata": serverError,
  "file: HEAD": rejected,
  "collection: duplicate name": { _tag: "ServerError", message: expect.stringContaining("already exists") },
  "upload: complete too early": rejected,
  "upload: complete twice": notFound,
  "upload: name exists": rejected,
  "save: A uploads over B's": { _tag: "Conflict", detail: "Slot has a newer save since your last sync" },
  "task: run scan_library": rejected,
  "roms/15/notes": serverError,
}

describe("endpoints against the recordings", () => {
  describe.each(versions)("RomM %s", (version) => {
    const exchanges = exchangesOf(version)
    const document = { url: "", version, json: recordedJson(version, "openapi.json") }
    const cases = (keep) => exchanges.filter(keep).map((exchange) => [exchange.name, exchange])
    const isLacking = ({ name, request }) =>
      !inexpressible.has(name) &&
      document.json.paths[route(request).definition.path]?.[request.method.toLowerCase()] === undefined

    /** A client with credentials like the recorded ones, and a server that answers as recorded. */
    const meet = ({ name, request, response }) => {
      const token = name === "malformed bearer" ? RommAuth.layerToken("malformed") : undefined
      const auth = request.headers.Authorization === undefined ? RommAuth.layerNone : token
      // That exchange's token was issued for roms.read.
      const isInScope = (url) => name === "oauth: missing scope" && url.startsWith("/api/roms")
      const handle = (out, { url }) => (isInScope(url) ? replyJson({}) : replay(response))(out)
      return connect(handle, { version: name === "heartbeat" ? null : version, auth })
    }

    it.scopedLive.each(cases((exchange) => !inexpressible.has(exchange.name) && !isLacking(exchange)))(
      "builds the request: $0",
      ([name, exchange]) =>
        Effect.gen(function* () {
          const { romm, seen } = yield* meet(exchange)
          const { request } = exchange
          yield* romm.open(endpointOf(request))
          // A write that is refused for its CSRF token is followed by a GET for one.
          const sent = seen.findLast(({ method }) => method === request.method)
          const body = yield* Effect.promise(() => asRecorded(sent))
          // The document calls this body multipart, and the server reads either kind of form.
          const expected = name === "write without credentials" ? { fields: request.body, files: {} } : request.body
          expect(canonical([sent.method, targetOf(sent.url), body])).toEqual(
            canonical([request.method, targetOf(request.path), expected]),
          )
          for (const header of Object.keys(request.headers).filter((key) => key.startsWith("x-"))) {
            expect(sent.headers[header]).toBe(asLatin1(request.headers[header]))
          }
        }),
    )

    it.scopedLive.each(cases(({ request, response }) => response.status < 300 && request.path.startsWith("/api")))(
      "reads the response: $0",
      ([name, exchange]) =>
        Effect.gen(function* () {
          const { romm } = yield* meet(exchange)
          const endpoint = name === "trailing slash" ? Resources.Platforms.list() : endpointOf(exchange.request)
          const value = yield* romm.call(endpoint)
          const { json = null, text, status } = exchange.response
          const { kind, schema } = endpoint.result
          if (kind === "json") {
            // Encoding again shows that no field was dropped.
            const instants = (_, item) =>
              /^\d{4}-\d\d-\d\dT/.test(item) ? Date.parse(/Z|\+/.test(item) ? item : `${item}Z`) : item
            const plain = (data) => JSON.parse(JSON.stringify(data, instants))
            expect(plain(Schema.encodeSync(schema)(value))).toEqual(plain(json))
          } else {
            expect(json).toBeNull()
            expect(value?.status ?? value).toBe({ none: undefined, text, response: status, stream: status }[kind])
          }
        }),
    )

    it.scopedLive.each(cases(({ response }) => response.status >= 400))("names the error: $0", ([name, exchange]) =>
      Effect.gen(function* () {
        const { romm } = yield* meet(exchange)
        const { request } = exchange
        const call = inexpressible.has(name)
          ? romm.requestJson(request.method, request.path)
          : romm.call(endpointOf(request))
        const tooOld = { _tag: "UnsupportedVersion", message: expect.stringMatching(/RomM 5\.\d\.0 .* runs 4\.9\.2/) }
        const error = yield* Effect.flip(call)
        expect({ ...error, message: error.message }).toMatchObject(isLacking(exchange) ? tooOld : errors[name])
      }),
    )

    it.scopedLive("has no drift but what its age explains", () =>
      Effect.gen(function* () {
        const { context } = yield* connect(replyJson(document.json))
        const { findings } = yield* Effect.provide(OpenApi.drift, context)
        expect(findings.filter(({ kind }) => kind !== "TooOld").map(({ message }) => message)).toEqual(
          version === "5.2.0"
            ? []
            : [
                "Platforms.update: input body.aspect_ratio is new.",
                "HEAD /api/raw/assets/{path} has no endpoint.",
                "GET /api/raw/assets/{path} has no endpoint.",
              ],
        )
        expect(findings.filter(({ message }) => message.includes("the route needs"))).toHaveLength(
          version === "5.2.0" ? 65 : 134,
        )
      }),
    )
  })

  it.scopedLive("has no drift from the newest document", () =>
    Effect.gen(function* () {
      const { context } = yield* connect(replyJson(recordedJson("5.4.1", "openapi.json")))
      const { findings } = yield* Effect.provide(OpenApi.drift, context)
      expect(findings.map(({ message }) => message)).toEqual([])
    }),
  )

  it("has one endpoint for each of the 280 operations", () => {
    const { paths } = recordedJson("5.4.1", "openapi.json")
    const routes = Object.entries(paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
    )
    expect(definitions.map(({ method, path }) => `${method} ${path}`).sort()).toEqual(routes.sort())
    expect(definitions).toHaveLength(280)
  })

  it.scopedLive("decodes a page of ROMs with full metadata as the Schema does", () =>
    Effect.gen(function* () {
      const json = recordedJson("5.2.0", "rich-page.json")
      const { romm } = yield* connect(replyJson(json))
      const page = yield* romm.call(Resources.Roms.list())
      expect(page.items).toHaveLength(200)
      expect(page).toStrictEqual(Schema.decodeUnknownSync(Resources.Roms.Page, { onExcessProperty: "error" })(json))
    }),
  )

  it.scopedLive("has committed what the generator writes", () =>
    Effect.gen(function* () {
      const to = yield* scratch
      expect(yield* run(process.execPath, [`${projectRoot}/scripts/generate/main.mjs`, "--to", to])).toMatchObject({
        status: 0,
      })
      const generated = "packages/client/src/generated"
      expect(yield* tree(`${projectRoot}/${generated}`), "Run npm run generate").toEqual(
        yield* tree(`${to}/${generated}`),
      )
      expect(readFileSync(`${projectRoot}/docs/endpoints.md`, "utf8")).toBe(
        readFileSync(`${to}/docs/endpoints.md`, "utf8"),
      )
    }),
  )
})
