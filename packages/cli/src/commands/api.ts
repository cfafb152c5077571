import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import * as RommClient from "#client/RommClient"
import { RommConfig } from "#client/RommConfig"
import { parseLeniently } from "#client/shared/UntypedCall"
import * as Endpoint from "#http/Endpoint"
import { TimeoutError } from "#http/HttpError"
import type * as HttpResponse from "#http/HttpResponse"
import * as Json from "#http/shared/Json"
import * as LimitedRead from "#storage/shared/LimitedRead"
import * as Limits from "#storage/shared/Limits"
import { endpointOf } from "../apiRequest.js"
import type * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import * as Operand from "../commandLine/Operand.js"
import * as Value from "../commandLine/Value.js"
import { CommandError } from "../errors.js"
import { serverCommand } from "../serverCommand.js"
import { print, printJson, write } from "../terminal/output.js"
import { Stdio } from "../terminal/Stdio.js"

/** Indenting multiplies a text's size by up to its depth, so one that would grow too large stays as it came. */
const indented = (text: string): string =>
  Either.match(Json.parse(text), {
    onLeft: () => text,
    onRight: (value) =>
      Json.nestsWithin(value, Math.floor(Limits.responseBytes / text.length)) ? JSON.stringify(value, null, 2) : text,
  })

/** Prints a part at a time, since a list of all the lines may not fit in memory. */
const printLines = Effect.fnUntraced(function* (text: string) {
  for (let start = 0; start < text.length; ) {
    const end = text.indexOf("\n", start + 16_384) + 1 || text.length
    yield* print(
      ...text
        .slice(start, end)
        .replace(/\r?\n$/, "")
        .split(/\r?\n/),
    )
    start = end
  }
})

const show = Effect.fnUntraced(function* (method: string, { headers, stream, url }: HttpResponse.Streamed) {
  const request = `${method} ${url}`
  const timeout = Duration.decode((yield* RommConfig).defaults.timeout ?? Limits.requestTimeout)
  const onTimeout = () => new TimeoutError({ request, timeout })
  const type = headers["content-type"] ?? ""
  // A stored JSON file comes as an attachment, and is not indented.
  const isJson = /\bjson\b/.test(type) && headers["content-disposition"] === undefined
  if (!isJson && !(yield* Stdio).stdout.isTTY)
    return yield* Stream.runForEach(Stream.timeoutFail(stream, onTimeout, timeout), (bytes) => write("stdout", bytes))
  if (!/\bjson\b|^text\/|^$/.test(type)) {
    return yield* new CommandError({ message: `The answer is ${type}, not text. Redirect it to a file.` })
  }
  const bytes = yield* LimitedRead.readStream(stream, Limits.responseBytes).pipe(
    Effect.timeoutFail({ duration: timeout, onTimeout }),
    Effect.catchTag(
      "ReadRefused",
      ({ message }) => new CommandError({ message: `Cannot show the answer: ${message}.` }),
    ),
  )
  const text = new TextDecoder().decode(bytes)
  yield* printLines(isJson ? indented(text) : text.trimEnd())
})

export const api: Command.Command = serverCommand({
  name: "api",
  description: "Call any route of the server.",
  input: {
    method: Operand.required(Value.text("METHOD"), "GET, HEAD, POST, PUT, PATCH, DELETE or OPTIONS."),
    path: Operand.required(Value.text("PATH"), "With its query. Without a leading slash, under /api/."),
    data: Flag.optional("--data", Value.text("JSON"), "A JSON body: the text itself, @FILE, or - for stdin."),
    form: Flag.repeated("--form", Value.text("NAME=VALUE"), "A field of a form body. NAME=@FILE sends a file."),
  },
  run: ({ json, ...request }) =>
    Effect.gen(function* () {
      const endpoint = yield* endpointOf(request)
      if (json) return yield* printJson(yield* parseLeniently(yield* RommClient.call(endpoint)))
      if (endpoint.method !== "HEAD")
        return yield* show(endpoint.method, yield* RommClient.call(Endpoint.setResult(endpoint, Endpoint.stream)))
      const { headers } = yield* RommClient.call(endpoint)
      yield* print(
        ...Object.entries(headers).flatMap(([name, value]) => (name === "set-cookie" ? [] : `${name}: ${value}`)),
      )
    }).pipe(Effect.scoped),
})
