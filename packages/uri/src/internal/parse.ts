import * as Either from "effect/Either"
import { lenientEncoder, pathChars, queryChars, userinfoChars } from "../shared/Percent.js"
import type { UriError } from "./error.js"
import { maxLength, tooLong } from "./failure.js"
import { authorityFault, diagnose, match, split } from "./grammar.js"
import { toAsciiName } from "./hostSyntax.js"
import { recompose, type Uri } from "./model.js"

/** Parses a URI or a relative reference, strictly by RFC 3986. */
export const parse = (text: string): Either.Either<Uri, UriError> => {
  if (text.length > maxLength) return tooLong()
  const uri = match(text)
  return uri === undefined ? diagnose(text) : Either.right(uri)
}

/** Whether `parse` accepts text. */
export const isValid = (text: string): boolean => text.length <= maxLength && match(text) !== undefined

const repairUserinfo = lenientEncoder(userinfoChars)
const repairPath = lenientEncoder(pathChars)
const repairQuery = lenientEncoder(queryChars)

/**
 * Parses what servers and people write: it trims the ends, and encodes spaces, non-ASCII text, a stray `%` and
 * whatever else is out of place. Valid text is unchanged. A bad host or port still fails.
 */
export const parseLenient = (text: string): Either.Either<Uri, UriError> => {
  if (text.length > maxLength) return tooLong()
  const valid = match(text)
  if (valid !== undefined) return Either.right(valid)

  const { scheme, userinfo, host, port, path, query, fragment } = split(text.trim())
  const asciiHost = host && toAsciiName(host)
  // Browsers end the authority at a backslash, so one in the userinfo leaves the host in doubt. The stand-in
  // characters keep positions true to the input.
  const fault = authorityFault(
    {
      scheme,
      userinfo: userinfo?.replace(/[^\\]/g, "x"),
      host: asciiHost === host ? host : host?.replace(/./gs, "x"),
      port,
      path,
      query,
      fragment,
    },
    text.length - text.trimStart().length,
  )
  if (fault !== undefined) return fault
  const encodedPath = repairPath(path)
  return parse(
    recompose({
      scheme,
      userinfo: userinfo && repairUserinfo(userinfo),
      host: asciiHost,
      port,
      path: scheme === undefined ? encodedPath.replace(/^[^/]+/, (first) => first.replaceAll(":", "%3A")) : encodedPath,
      query: query && repairQuery(query),
      fragment: fragment && repairQuery(fragment),
    }),
  )
}
