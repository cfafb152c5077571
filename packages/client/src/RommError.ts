/** The ways a call to RomM fails. `request` is the method and address, and holds no secret. */
import * as Data from "effect/Data"
import * as Duration from "effect/Duration"
import * as Predicate from "effect/Predicate"
import * as HttpError from "#http/HttpError"
import * as Retry from "#http/Retry"
import type { AuthError } from "./RommAuth.js"
import { SignInError } from "./SignInError.js"

/** Every failure of `RommClient`. */
export type RommError = Refusal | UnsupportedVersion | UnstableListing | HttpError.RequestError | AuthError

/** Every answer with a status outside 2xx. */
export type Refusal =
  Unauthenticated | Forbidden | NotFound | Conflict | ValidationError | RateLimited | ServerError | Rejected

/** What every refusal has. */
export interface Answer {
  readonly request: string
  readonly status: number
  /** The server's own explanation, up to 300 characters. Absent if it gave none, or if a web page answered. */
  readonly detail: string | undefined
}

const answered = ({ request, status, detail }: Answer): string =>
  `${request} was answered with ${status}${detail === undefined ? "" : ` (${detail})`}.`

// Variables outrank what `romm login` saves, so signing in again does not cure a wrong one.
const signInAgain = "Correct them where they are set, such as in ROMM_TOKEN, or unset them and run `romm login`."

const unauthenticatedRemedies = {
  Missing: "No credentials were sent: run `romm login`, or set ROMM_TOKEN.",
  Refused: `The credentials were not accepted. ${signInAgain}`,
  RefusedOrOutOfScope: `The credentials were not accepted, or lack the scope: this version of RomM does not say which. ${signInAgain}`,
  Proxy: "A proxy in front of RomM refused it. If it wants credentials of its own, set its headers in ROMM_HEADERS.",
}

/** The server does not know who is asking. That is a 401, and before RomM 5.2 a 403. */
export class Unauthenticated extends Data.TaggedError("Unauthenticated")<
  Answer & { readonly reason: "Missing" | "Refused" | "RefusedOrOutOfScope" | "Proxy" }
> {
  override get message(): string {
    return `${answered(this)} ${unauthenticatedRemedies[this.reason]}`
  }
}

/** The caller is signed in, but may not do this. */
export class Forbidden extends Data.TaggedError("Forbidden")<
  Answer & {
    /** The scopes that the endpoint needs. */
    readonly scopes: ReadonlyArray<string>
  }
> {
  override get message(): string {
    const needs = this.scopes.length === 0 ? "" : ` It needs the scope ${this.scopes.join(" and ")}.`
    return `${answered(this)}${needs} Use a token and an account that are allowed to do this.`
  }
}

/** 404: there is no such thing, or it is hidden from this user. */
export class NotFound extends Data.TaggedError("NotFound")<Answer> {
  override get message(): string {
    const isRoute = this.detail === undefined || this.detail === "Not Found"
    return `${answered(this)} ${isRoute ? "Check the server's address and the path." : "Check the id or name."}`
  }
}

/** 409: the request clashes with what the server holds now. */
export class Conflict extends Data.TaggedError("Conflict")<Answer> {
  override get message(): string {
    return `${answered(this)} Look at what the server holds now before sending it again.`
  }
}

/** One input that the server would not take. Its value is left out, since it may be a secret. */
export interface InvalidField {
  /** Such as `["query", "limit"]`. */
  readonly path: ReadonlyArray<string | number>
  readonly message: string
  /** The server's code for the problem, such as `int_parsing`. */
  readonly type: string
}

/** 422: the server would not take some of the input. */
export class ValidationError extends Data.TaggedError("ValidationError")<
  Answer & { readonly fields: ReadonlyArray<InvalidField> }
> {
  override get message(): string {
    const fields = this.fields.map((field) => `${field.path.join(".")} (${field.message})`)
    return `${answered(this)} Correct ${fields.join(", ") || "the input"}.`
  }
}

/** 429, after any retries. */
export class RateLimited extends Data.TaggedError("RateLimited")<
  Answer & { readonly retryAfter: Duration.Duration | undefined }
> {
  override get message(): string {
    const when = this.retryAfter === undefined ? "later" : `in ${Duration.format(this.retryAfter)}`
    return `${answered(this)} There were too many requests: try again ${when}.`
  }
}

/** 5xx, after any retries. RomM also answers 500 to some requests that can never succeed. */
export class ServerError extends Data.TaggedError("ServerError")<
  Answer & {
    readonly retryAfter: Duration.Duration | undefined
    /** Whether the request carried a token of the kind that RomM crashes on if it is malformed or expired. */
    readonly suspectToken?: boolean | undefined
  }
> {
  override get message(): string {
    const when = this.retryAfter === undefined ? "later" : `in ${Duration.format(this.retryAfter)}`
    if (this.status !== 500) return `${answered(this)} The server may be busy or restarting: try again ${when}.`
    const token = " RomM also answers so to a malformed or expired token; client tokens start with rmm_."
    return `${answered(this)} See the server's log.${this.suspectToken ? token : ""}`
  }
}

/** Any other status outside 2xx, such as 400 or 413, or a 401 or 403 from another origin after a redirect. */
export class Rejected extends Data.TaggedError("Rejected")<Answer & { readonly redirectedTo: string | undefined }> {
  override get message(): string {
    const remedy =
      this.redirectedTo !== undefined
        ? `It was redirected to ${this.redirectedTo} without credentials: if you trust that address, use it directly.`
        : this.status === 413
          ? "Send less at once, or raise the body limit of the proxy in front of RomM."
          : "Check the request."
    return `${answered(this)} ${remedy}`
  }
}

/** The server is too old for an endpoint, or would ignore one of its inputs. Nothing was sent. */
export class UnsupportedVersion extends Data.TaggedError("UnsupportedVersion")<{
  readonly endpoint: string
  /** Set when the server has the endpoint, but not this input of it. */
  readonly input: string | undefined
  readonly required: string
  readonly actual: string
}> {
  override get message(): string {
    const subject = this.input === undefined ? this.endpoint : `${this.input} of ${this.endpoint}`
    return `${subject} needs RomM ${this.required} or later, and the server runs ${this.actual}. Upgrade it, or do without.`
  }
}

/** The Stream of a list cannot go on without perhaps skipping an item, or would never end. */
export class UnstableListing extends Data.TaggedError("UnstableListing")<{
  /** The id of the last ROM that was emitted. */
  readonly after: number | undefined
  /** The list's endpoint, unless it is that of `roms`. */
  readonly list?: string | undefined
  /** Set when the list still had items at `offset`, far past its `total` or past a million. */
  readonly endless?: { readonly offset: number; readonly total: number | null } | undefined
}> {
  override get message(): string {
    const { list = "the ROM list", endless } = this
    const total = typeof endless?.total === "number" ? `, though its total is ${endless.total}` : ""
    const problem = endless ? `go on past item ${endless.offset}${total}` : "are out of order or do not join up"
    return `The pages of ${list} ${problem}. Check for a caching proxy in front of RomM, and try again.`
  }
}

const classes: Record<RommError["_tag"], abstract new (fields: never) => unknown> = {
  Unauthenticated,
  Forbidden,
  NotFound,
  Conflict,
  ValidationError,
  RateLimited,
  ServerError,
  Rejected,
  UnsupportedVersion,
  UnstableListing,
  SignInError,
  InvalidRequest: HttpError.InvalidRequest,
  UnsupportedOption: HttpError.UnsupportedOption,
  NetworkError: HttpError.NetworkError,
  TimeoutError: HttpError.TimeoutError,
  RedirectError: HttpError.RedirectError,
  ResponseTooLarge: HttpError.ResponseTooLarge,
  WebPageError: HttpError.WebPageError,
  DecodeError: HttpError.DecodeError,
}

/**
 * Whether a value is a {@link RommError}. An application's own error with one of their tags is not.
 *
 * @example
 * import { Data, Effect } from "effect"
 * import { RommError } from "romm-effect"
 *
 * class Offline extends Data.TaggedError("Offline")<{ readonly cause: RommError.RommError }> {}
 *
 * const asOffline = <A, R>(effect: Effect.Effect<A, RommError.RommError | Error, R>) =>
 *   Effect.catchIf(effect, RommError.is, (cause) => new Offline({ cause }))
 */
export const is = (value: unknown): value is RommError => Object.values(classes).some((type) => value instanceof type)

/**
 * Whether the same call or download may succeed later. The SDK has by then spent its own retries.
 *
 * @example
 * import { Effect, Schedule } from "effect"
 * import { Platforms, RommClient, RommError } from "romm-effect"
 *
 * const platforms = RommClient.call(Platforms.list()).pipe(
 *   Effect.retry({ while: RommError.isTransient, schedule: Schedule.spaced("1 minute") }),
 * )
 */
export const isTransient = (error: unknown): boolean => Retry.isTransient(error)

/**
 * Whether a call or a download failed because the credentials are missing, wrong or expired. Being signed in without
 * a permission, which is `Forbidden`, does not count.
 */
export const needsSignIn = (error: unknown): boolean =>
  error instanceof Unauthenticated ||
  error instanceof SignInError ||
  (isDownloadError(error, "Refused") && error.status === 401) ||
  (isDownloadError(error, "TransferFailed") && needsSignIn(error.cause))

/** The client does not depend on downloads, so it knows their errors by the tag and the `source` field. */
const isDownloadError = (
  error: unknown,
  tag: string,
): error is { readonly status?: number; readonly cause?: unknown } =>
  Predicate.isTagged(error, tag) && Predicate.hasProperty(error, "source")
