/** Turns the arguments of `romm api` into a request. */
import type * as FileSystem from "@effect/platform/FileSystem"
import { isHttpMethod } from "@effect/platform/HttpMethod"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Record from "effect/Record"
import * as Schema from "effect/Schema"
import * as Body from "#http/Body"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import type { InvalidRequest } from "#http/HttpError"
import type * as HttpResponse from "#http/HttpResponse"
import * as Json from "#http/shared/Json"
import { ByteCollector, utf8 } from "#storage/shared/Bytes"
import * as LimitedRead from "#storage/shared/LimitedRead"
import * as Limits from "#storage/shared/Limits"
import { encodingOf } from "#storage/shared/Text"
import { CommandError } from "./errors.js"
import { readStdin } from "./terminal/input.js"

/** Text as UTF-8 without a BOM. It is decoded in parts, since all of it may not fit in the heap. */
const toUtf8 = (bytes: Uint8Array): Uint8Array => {
  const [decoder, collector] = [new TextDecoder(encodingOf(bytes)), new ByteCollector()]
  const step = 1 << 20
  for (let at = 0; at < bytes.length; at += step) {
    collector.push(utf8(decoder.decode(bytes.subarray(at, at + step), { stream: at + step < bytes.length })))
  }
  return collector.toBytes()
}

const readData = (data: string): Effect.Effect<Uint8Array, CommandError, FileSystem.FileSystem> => {
  if (data !== "-" && !data.startsWith("@")) return Effect.succeed(utf8(data))
  const path = data.slice(1)
  const bytes =
    data === "-"
      ? readStdin(Limits.requestBodyBytes)
      : Effect.mapError(
          LimitedRead.readFile(path, Limits.requestBodyBytes, { pipes: true }),
          (error) =>
            new CommandError({
              message: `Cannot read ${path}${error._tag === "ReadRefused" ? `: ${error.message}` : ""}.`,
            }),
        )
  return Effect.map(bytes, toUtf8)
}

/** The JSON is sent as it was typed, since parsing and printing it would round large numbers. */
const jsonBody = Effect.fnUntraced(function* (data: string) {
  const bytes = yield* readData(data)
  const type = "application/json"
  if (bytes.length > Limits.checkedBodyBytes) return Content.bytes(bytes, { type })
  const text = new TextDecoder().decode(bytes)
  const parsed = Json.parse(text)
  if (Either.isLeft(parsed) && parsed.left.reason === "NotJson")
    return yield* new CommandError({ message: "--data is not JSON." })
  return Content.text(text, { type })
})

const formField = Effect.fnUntraced(function* (argument: string) {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(argument) ?? []
  if (name === undefined || value === undefined) {
    return yield* new CommandError({ message: "--form takes NAME=VALUE or NAME=@FILE." })
  }
  return { name, value: value.startsWith("@") ? yield* Content.file(value.slice(1)) : value }
})

/** The request that these arguments describe. */
export const endpointOf = (options: {
  readonly method: string
  readonly path: string
  readonly data: string | undefined
  readonly form: ReadonlyArray<string>
}): Effect.Effect<Endpoint.Endpoint<HttpResponse.Buffered>, CommandError | InvalidRequest, FileSystem.FileSystem> =>
  Effect.gen(function* () {
    const { data, form } = options
    const method = options.method.toUpperCase()
    if (!isHttpMethod(method)) return yield* new CommandError({ message: `${options.method} is not an HTTP method.` })
    if (/^[a-z][a-z\d+.-]*:\/\//i.test(options.path)) {
      return yield* new CommandError({ message: "Give a path, such as /api/stats. The server goes in --url." })
    }
    if ((method === "GET" || method === "HEAD") && (data !== undefined || form.length > 0)) {
      return yield* new CommandError({ message: `${method} sends no body. Put its parameters in the path's query.` })
    }
    const path = options.path.replace(/^(?!\/)(api\/)?/, "/api/")
    if (form.length === 0) {
      const request = Endpoint.request(method, path)
      return data === undefined ? request : Endpoint.setBody(request, yield* jsonBody(data))
    }
    if (data !== undefined) return yield* new CommandError({ message: "Give --data or --form, not both." })
    const fields = Arr.groupBy(yield* Effect.forEach(form, formField), ({ name }) => name)
    const body = Body.multipart(Schema.Record({ key: Schema.String, value: Schema.Unknown }))
    return Endpoint.make({ name: "romm api", method, path, body, result: Endpoint.response })({
      body: Record.map(fields, (group) => group.map(({ value }) => value)),
    })
  })
