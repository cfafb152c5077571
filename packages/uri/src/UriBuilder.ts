/** Builds a `Uri` from plain text. Each stage's type offers only the steps that may come next. */
import * as Either from "effect/Either"
import type { Redacted } from "effect/Redacted"
import type { UriError } from "./internal/error.js"
import type { Result } from "./internal/failure.js"
import { type Components, isUri, empty as noComponents, type Uri, withQuery } from "./internal/model.js"
import { applyParts, complete, type Parts } from "./internal/parts.js"
import { appendParams, setParams } from "./internal/query.js"
import { encodePath, encodeSegment } from "./shared/Percent.js"
import { given, type Optional, type Params, type ParamValues } from "./shared/QueryPairs.js"

/** What a builder started from. A base has a path already, and may have a host, so any step can be skipped. */
export type Start = "empty" | "base"

type IfBase<S extends Start, Stage> = S extends "base" ? Stage : unknown

/** A new builder. A step named after a component replaces it; `undefined` or `None` skips an optional step. */
export type UriBuilder<S extends Start> = AtAuthority<S> & {
  scheme(scheme: Optional<string>): AtAuthority<S>
}

/** Next comes an authority or a path. */
export type AtAuthority<S extends Start> = AtHost<S> &
  AtPath<S> & {
    userinfo(user: Optional<string>, password?: Optional<string | Redacted>): AtHost<S>
  }

/** Next comes the host. */
export type AtHost<S extends Start> = IfBase<S, AtPort<S>> & {
  /** An IPv4 address, an IPv6 address with or without brackets, a DNS name in any script, or empty. */
  host(host: string): AtPort<S>
}

/** Next comes a port or a path. */
export type AtPort<S extends Start> = AtPath<S> & {
  port(port: Optional<number>): AtPath<S>
}

/** Next comes the path, which may be empty but must be given. */
export type AtPath<S extends Start> = IfBase<S, InPath> & {
  /** Slashes separate its segments. */
  path(path: string): InPath
  appendPath(path: string): InPath
  appendSegment(segment: string | number): InPath
}

/** The path can grow, or a query can follow. */
export interface InPath extends InQuery {
  /** Slashes separate its segments, and there is one at the join. */
  appendPath(path: Optional<string>): InPath
  /** One segment: a slash in it is encoded. */
  appendSegment(segment: Optional<string | number>): InPath
  /** Pairs, or text in which `&` and `=` stay delimiters. */
  query(query: Optional<string | Params>): InQuery
}

/** The query can be edited, or a fragment can follow. */
export interface InQuery extends Complete {
  appendParam(key: string, value: ParamValues): InQuery
  /** Replaces the values of a key where it first stood, or appends it. */
  setParam(key: string, value: ParamValues): InQuery
  fragment(fragment: Optional<string>): Complete
}

/** All that a URI needs is there. */
export interface Complete {
  /** The URI, or the first fault of any step. */
  build(): Either.Either<Uri, UriError>
}

const separator = ({ host, path }: Components): string =>
  path.endsWith("/") || (path === "" && host === undefined) ? "" : "/"

class Builder {
  // Private, so that logging a builder shows no password.
  readonly #draft: Result<Components>
  // After an empty segment, a trailing slash is not the separator for the next one.
  readonly #afterSegment: boolean

  constructor(draft: Result<Components>, afterSegment = false) {
    this.#draft = draft
    this.#afterSegment = afterSegment
  }

  #set(parts: Parts): Builder {
    return new Builder(Either.flatMap(this.#draft, (draft) => applyParts(draft, parts)))
  }

  #append(encoded: (draft: Components) => string, isSegment: boolean): Builder {
    const append = (draft: Components): Components => ({
      ...draft,
      path: draft.path + (this.#afterSegment ? "/" : separator(draft)) + encoded(draft),
    })
    return new Builder(Either.map(this.#draft, append), isSegment)
  }

  #editQuery(edit: (uri: Uri) => Uri): Builder {
    return new Builder(Either.map(this.#draft, (draft) => edit(withQuery(draft, draft.query))))
  }

  scheme(scheme: Optional<string>): Builder {
    return this.#set({ scheme })
  }

  userinfo(user: Optional<string>, password?: Optional<string | Redacted>): Builder {
    if (given(user) === undefined) return this.#set({ password })
    // A base's password must not pass to another user.
    return new Builder(Either.map(this.#draft, (draft) => ({ ...draft, userinfo: undefined }))).#set({ user, password })
  }

  host(host: string): Builder {
    return this.#set({ host })
  }

  port(port: Optional<number>): Builder {
    return this.#set({ port })
  }

  path(path: string): Builder {
    return this.#set({ path })
  }

  appendPath(path: Optional<string>): Builder {
    const text = given(path)
    if (!text) return this
    const isFirst = (draft: Components): boolean => draft.path === "" && draft.host === undefined
    return this.#append((draft) => encodePath(isFirst(draft) ? text : text.replace(/^\//, "")), false)
  }

  appendSegment(segment: Optional<string | number>): Builder {
    const text = given(segment)
    return text === undefined ? this : this.#append(() => encodeSegment(String(text)), true)
  }

  query(query: Optional<string | Params>): Builder {
    return this.#set({ query })
  }

  appendParam(key: string, value: ParamValues): Builder {
    return this.#editQuery(appendParams([[key, value]]))
  }

  setParam(key: string, value: ParamValues): Builder {
    return this.#editQuery(setParams([[key, value]]))
  }

  fragment(fragment: Optional<string>): Builder {
    return this.#set({ fragment })
  }

  build(): Result<Uri> {
    return Either.flatMap(this.#draft, complete)
  }
}

/** The builder with nothing in it. Builders are immutable, so any stage can be kept and reused. */
export const empty: UriBuilder<"empty"> = new Builder(Either.right(noComponents))

/** Plain-text parts that make a whole URI: a path, and a host if there is a user, password or port. */
export type WholeParts = Parts & { readonly path: string } & (
    | { readonly host: string }
    | { readonly user?: undefined; readonly password?: undefined; readonly port?: undefined }
  )

/** A builder that starts from a URI, or from a record of plain-text parts. */
export const from = (base: Uri | WholeParts): UriBuilder<"base"> =>
  new Builder(isUri(base) ? Either.right(base) : applyParts(noComponents, base))
