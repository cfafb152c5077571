/** RomM stores only the multipart field that `x-upload-filename` names, and answers success if there is none. */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import type * as Endpoint from "#http/Endpoint"
import { InvalidRequest } from "#http/HttpError"

const header = "x-upload-filename"

const problemOf = ({ body, input, overrides }: Endpoint.Endpoint<unknown, unknown>): string | undefined => {
  if (body?.kind !== "multipart" || overrides.content !== undefined || !Predicate.isRecord(input)) return undefined
  const path = input[header]
  if (typeof path !== "string" || !Predicate.isRecord(input.body)) return undefined
  const name = path.slice(path.lastIndexOf("/") + 1)
  // Multipart escapes a quote and reads a backslash as an escape, and HTTP drops the spaces around a header's value.
  if (/["\\]|^[ \t]|[ \t]$/.test(name)) {
    return `RomM cannot store a file whose ${header} has a quote, a backslash or a space at either end. Choose another name`
  }
  return Object.hasOwn(input.body, name)
    ? undefined
    : `RomM would store nothing, since no field of the body has the name in ${header}. Give both the same name`
}

/** Fails if the server would silently drop this request's file. */
export const checkNamedFile = (endpoint: Endpoint.Endpoint<unknown, unknown>): Effect.Effect<void, InvalidRequest> => {
  const problem = problemOf(endpoint)
  return problem === undefined ? Effect.void : Effect.fail(new InvalidRequest({ request: endpoint.name, problem }))
}
