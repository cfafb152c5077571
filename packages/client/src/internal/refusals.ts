/** Reads what a status outside 2xx means. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Redacted from "effect/Redacted"
import * as Schema from "effect/Schema"
import type { StatusError } from "#http/HttpError"
import type { Service as Auth } from "../RommAuth.js"
import * as RommError from "../RommError.js"

const ErrorBody = Schema.suspend(() => Schema.parseJson(Schema.Struct({ detail: Schema.Unknown })))

const Fields = Schema.suspend(() =>
  Schema.Array(
    Schema.Struct({
      loc: Schema.Array(Schema.Union(Schema.String, Schema.Number)),
      msg: Schema.String,
      type: Schema.String,
    }),
  ),
)

/** One short line: the text ends up in logs and terminals. */
const line = (text: string): string =>
  text
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim()
    .slice(0, 300)

const isWebPage = (body: string): boolean => body.trimStart().startsWith("<")

const explain = (body: string): { detail: string | undefined; fields: ReadonlyArray<RommError.InvalidField> } => {
  const json = Option.getOrUndefined(Schema.decodeUnknownOption(ErrorBody)(body))
  const fields = Option.getOrElse(Schema.decodeUnknownOption(Fields)(json?.detail), () => [])
  // Any other JSON may echo the request, so only plain text stands in for a `detail`.
  const plain = /^\s*[<[{]/.test(body) ? "" : body
  return {
    detail: line(typeof json?.detail === "string" ? json.detail : plain) || undefined,
    fields: fields.map(({ loc, msg, type }) => ({ path: loc, message: line(msg), type })),
  }
}

/**
 * Whether a token that the user supplied can be the cause of a 500. RomM looks a client token up, and crashes only on
 * another kind that it cannot decode. The password grant checks its own tokens.
 */
export const hasSuspectToken = (auth: Auth): Effect.Effect<boolean> =>
  /^(token|key)/.test(auth.method)
    ? Effect.match(auth.credentials, {
        onFailure: () => false,
        onSuccess: ({ headers: { authorization } }) =>
          authorization !== undefined && /^bearer (?!rmm_)/i.test(Redacted.value(authorization)),
      })
    : Effect.succeed(false)

/** The refusal as far as the answer itself tells. Before RomM 5.2, a `Forbidden` may yet be `Unauthenticated`. */
export const toRefusal = (
  error: StatusError,
  request: {
    readonly scopes: ReadonlyArray<string>
    readonly hadCredentials: boolean
    readonly suspectToken?: boolean
  },
): RommError.Refusal => {
  const { status, retryAfter, redirectedTo } = error
  const body = Redacted.value(error.body)
  const { detail, fields } = explain(body)
  const answer = { request: error.request, status, detail }
  if ((status === 401 || status === 403) && redirectedTo === undefined) {
    if (isWebPage(body)) return new RommError.Unauthenticated({ ...answer, reason: "Proxy" })
    // RomM's access checks answer with fixed phrases. Any other detail is the route's own, about what the request held.
    const byGuard = detail === undefined || /^(CSRF |Forbidden$|Not authenticated$)/.test(detail)
    if (byGuard && !request.hadCredentials) return new RommError.Unauthenticated({ ...answer, reason: "Missing" })
    return status === 401 || detail?.startsWith("CSRF ")
      ? new RommError.Unauthenticated({ ...answer, reason: "Refused" })
      : new RommError.Forbidden({ ...answer, scopes: request.scopes })
  }
  if (status === 404) return new RommError.NotFound(answer)
  if (status === 409) return new RommError.Conflict(answer)
  if (status === 422) return new RommError.ValidationError({ ...answer, fields })
  if (status === 429) return new RommError.RateLimited({ ...answer, retryAfter })
  if (status >= 500) {
    const isBare = status === 500 && detail === "Internal Server Error"
    return new RommError.ServerError({
      ...answer,
      retryAfter,
      ...(isBare && request.suspectToken && { suspectToken: true }),
    })
  }
  return new RommError.Rejected({ ...answer, redirectedTo })
}
