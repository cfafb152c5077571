import { randomBytes, randomInt } from "node:crypto"
import * as Either from "effect/Either"
import { cookie, crashed, type Headers, type Reply } from "./http/message.js"
import type { Device } from "./saves.js"
import type { ServerState } from "./serverState.js"

/** The one user. */
export const account = {
  username: "admin",
  password: "admin-pass",
  token: `rmm_${"0123456789abcdef".repeat(4)}`,
} as const

/** Who is calling. */
export interface Identity {
  readonly scopes: ReadonlyArray<string>
  /** The device that a client token was issued to. */
  readonly deviceId?: string | null
}

/** A long-lived `rmm_` token. */
export interface ClientToken extends Identity {
  readonly id: number
  readonly name: string
  readonly createdAt: number
  readonly expiresAt: number | null
  secret: string
  lastUsedAt: number | null
}

/** An access token, refresh token or session, issued after a password login. */
export interface Grant extends Identity {
  readonly kind: "access" | "refresh" | "session"
  expiresAt: number
}

/** A device that waits for the user's approval. */
export interface DeviceFlow {
  readonly userCode: string
  readonly expiresAt: number
  readonly device: Device["fields"] & { readonly name: string }
  readonly scopes: ReadonlyArray<string>
  lastPolledAt?: number
  verdict?: ClientToken | "denied"
}

/** In RomM's order, which is that of rising privilege. */
const scopes = `me.read roms.read platforms.read assets.read devices.read firmware.read roms.user.read collections.read
  playlists.read me.write assets.write devices.write roms.user.write collections.write playlists.write roms.write
  platforms.write firmware.write users.read users.write tasks.run logs.read`.split(/\s+/)

export const allScopes = (state: ServerState): ReadonlyArray<string> =>
  (state.role === "admin" ? scopes : scopes.slice(0, scopes.indexOf("roms.write"))).filter(
    (scope) => state.version !== "4.9.2" || !/^(playlists|logs)\./.test(scope),
  )

export const randomSecret = (): string => randomBytes(32).toString("hex")

/** A code for a person to type. */
export const randomCode = (): string =>
  Array.from({ length: 8 }, () => "ABCDEFGHJKMNPQRSTUVWXYZ23456789"[randomInt(31)]).join("")

/** A code as typed, in the form it was issued in. */
export const normalCode = (typed: string): string => typed.replace(/[\s-]/g, "").toUpperCase()

export const addClientToken = (
  state: ServerState,
  token: Pick<ClientToken, "name" | "scopes"> & Partial<ClientToken>,
): ClientToken =>
  state.clientTokens.insert({
    secret: `rmm_${randomSecret()}`,
    createdAt: state.stamp(),
    expiresAt: null,
    lastUsedAt: null,
    deviceId: null,
    ...token,
  })

/** Stores a new grant and gives its secret, which is shaped like RomM's JSON Web Tokens. */
export const addGrant = (
  state: ServerState,
  kind: Grant["kind"],
  scopes: ReadonlyArray<string>,
  seconds: number,
): string => {
  const expiresAt = state.now() + seconds * 1000
  const claims = { sub: account.username, iss: "romm:oauth", scopes: scopes.join(" "), type: kind }
  const exp = Math.floor(expiresAt / 1000)
  const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString("base64url")
  const secret = [encode({ alg: "HS256" }), encode({ ...claims, exp }), randomSecret()].join(".")
  state.grants.set(secret, { kind, scopes, expiresAt })
  return secret
}

/** The grant behind a secret, unless it has expired. */
export const liveGrant = (state: ServerState, secret: string | null | undefined): Grant | undefined => {
  const grant = state.grants.get(secret ?? "")
  return grant && grant.expiresAt > state.now() ? grant : undefined
}

export const expireSignIns = (state: ServerState): void => {
  for (const grant of state.grants.values()) if (grant.kind !== "refresh") grant.expiresAt = Number.NEGATIVE_INFINITY
}

/** The session that a `Cookie` header belongs to. */
export const sessionOf = (state: ServerState, header: string | undefined): Identity | undefined => {
  const grant = liveGrant(state, cookie(header, "romm_session"))
  return grant?.kind === "session" ? grant : undefined
}

/** Whether an `Authorization` header holds the user's name and password. */
export const isBasic = (header: string | undefined): boolean =>
  Buffer.from(/^basic (\S+)$/i.exec(header ?? "")?.[1] ?? "", "base64").toString() ===
  `${account.username}:${account.password}`

/**
 * Who is calling; a session outranks `Authorization`. RomM checks bearer tokens where its error handlers do not
 * reach, so before 5.4 one that is malformed or expired is a 500.
 */
export const identify = (state: ServerState, headers: Headers): Either.Either<Identity | undefined, Reply> => {
  const session = sessionOf(state, headers.cookie)
  if (session) return Either.right(session)
  if (isBasic(headers.authorization)) return Either.right({ scopes: allScopes(state) })
  const bearer = /^bearer (\S+)$/i.exec(headers.authorization ?? "")?.[1]
  if (bearer === undefined) return Either.right(undefined)
  if (bearer.startsWith("rmm_")) {
    const token = state.clientTokens.all().find(({ secret }) => secret === bearer)
    if (token === undefined || (token.expiresAt !== null && token.expiresAt < state.now()))
      return Either.right(undefined)
    token.lastUsedAt = state.now()
    return Either.right(token)
  }
  const grant = liveGrant(state, bearer)
  if (grant === undefined && state.version !== "5.4.1") return Either.left(crashed)
  return Either.right(grant?.kind === "access" ? grant : undefined)
}
