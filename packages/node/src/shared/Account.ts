/** Logging in and out: gets or revokes a token, and updates the settings file. */
import { randomUUID } from "node:crypto"
import { resolve as absolute } from "node:path"
import type { FileSystem } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Equal from "effect/Equal"
import * as Predicate from "effect/Predicate"
import * as Record from "effect/Record"
import type * as Redacted from "effect/Redacted"
import * as Users from "#client/generated/Users"
import type { AuthError, DeviceOptions } from "#client/RommAuth"
import * as RommClient from "#client/RommClient"
import type { RommError } from "#client/RommError"
import type { SettingsError } from "#client/SettingsError"
import { conceal, type Secret } from "#client/shared/SecretHeaders"
import { findRoot } from "#client/shared/ServerRoot"
import { type Login, requireAuthorizationHeader } from "#client/shared/SignIn"
import { authorizeDevice, createToken, exchangeCode, findTokenId, revokeToken } from "#client/shared/TokenExchange"
import type { Disk } from "#storage/shared/Disk"
import { checkWritable, type Server, updateFile } from "../internal/settings/file.js"
import { layerClient, layerConnection } from "../internal/settings/layers.js"
import type { Options } from "../NodeRomm.js"
import type { Settings } from "./Settings.js"

/** The credentials that the user gives to get a token. */
export type Proof =
  | { readonly _tag: "Password"; readonly login: Login }
  | { readonly _tag: "Device"; readonly onCode: DeviceOptions["onCode"] }
  | { readonly _tag: "PairingCode"; readonly code: Secret }
  | { readonly _tag: "Token"; readonly token: Redacted.Redacted<string> }

/** The name and scopes of the token to create. */
export type TokenRequest = Pick<DeviceOptions, "name" | "scopes">

// The token's user, or `undefined` if the token is valid but lacks `me.read`.
const usernameOf = (settings: Settings, token: Redacted.Redacted<string>) =>
  RommClient.call(Users.me()).pipe(
    Effect.map((user) => user?.username),
    Effect.catchTag("Forbidden", () => Effect.succeed(undefined)),
    Effect.provide(layerClient({ ...settings, credentials: Either.right({ token }) })),
  )

// `tokenId` lets logout revoke the token. It is stored only for a token that login created, since one that the user
// supplied may be in use elsewhere, and only with `me.write`, which revoking needs.
const obtainToken = (settings: Settings, proof: Proof, request: TokenRequest) =>
  Effect.gen(function* () {
    switch (proof._tag) {
      case "Password": {
        const { token, id, scopes } = yield* createToken(proof.login, request)
        return { token, tokenId: scopes.includes("me.write") ? id : undefined }
      }
      case "Device": {
        const deviceIdentifier = settings.stored.deviceIdentifier ?? randomUUID()
        const issued = yield* authorizeDevice({ ...request, identifier: deviceIdentifier, onCode: proof.onCode })
        const tokenId = issued.scopes.includes("me.write") ? yield* findTokenId(issued) : undefined
        return { token: issued.token, tokenId, deviceIdentifier }
      }
      case "PairingCode":
        return { token: (yield* exchangeCode(proof.code)).token, tokenId: undefined }
      case "Token":
        return { token: proof.token, tokenId: undefined }
    }
  }).pipe(Effect.provide(layerConnection(settings)))

// Stores the headers and TLS options of this login for later commands. Variables need no storing: they stay set.
const connectionSettings = (settings: Settings, { headers = {}, caFile, insecure }: Options): Server => {
  const isReplaced = (name: string) => Object.keys(headers).some((given) => given.toLowerCase() === name.toLowerCase())
  const all = {
    ...Record.filter(settings.stored.headers ?? {}, (_, name) => !isReplaced(name)),
    ...Record.map(headers, conceal),
  }
  return Record.filter(
    { headers: Record.isEmptyRecord(all) ? undefined : all, caFile: caFile && absolute(caFile), insecure },
    Predicate.isNotUndefined,
  )
}

const revokeStored = (settings: Settings): Effect.Effect<boolean, AuthError | SettingsError> => {
  const { token, tokenId } = settings.stored
  return token === undefined || tokenId === undefined
    ? Effect.succeed(false)
    : revokeToken(token, tokenId).pipe(Effect.as(true), Effect.provide(layerConnection(settings)))
}

/** The root of the server that the settings name, which may be by the address of one of its pages. */
export const findServer = (settings: Settings): Effect.Effect<string, AuthError | SettingsError> =>
  Effect.provide(findRoot, layerConnection(settings))

/** Gets a token and keeps it, making its server the default. Gives the user's name if the token may read it. */
export const logIn = (
  settings: Settings,
  options: Options,
  proof: Proof,
  request: TokenRequest,
): Effect.Effect<string | undefined, RommError | SettingsError, FileSystem | Disk> =>
  Effect.gen(function* () {
    const { path, config, rommCli, stored } = settings
    yield* requireAuthorizationHeader(config.headers)
    yield* checkWritable(path)
    // A supplied token is checked before it replaces a working one. A new token is stored first, since it is shown
    // once.
    const checked = proof._tag === "Token" ? yield* usernameOf(settings, proof.token) : undefined
    const obtained = yield* obtainToken(settings, proof, request)
    const isSame = Equal.equals(obtained.token, stored.token)
    // romm-cli's settings are no longer read once ours name a server, so its download folder is copied into ours.
    const inherited = rommCli?.downloadDirectory !== undefined && rommCli.downloadDirectory === config.downloadDirectory
    yield* updateFile(path, config.url, {
      file: { url: config.url, ...(inherited && { downloadDirectory: config.downloadDirectory }) },
      server: { ...connectionSettings(settings, options), ...(!isSame && obtained) },
    }).pipe(Effect.uninterruptible)
    // RomM allows a user 25 tokens, so signing in again must not pile them up.
    if (!isSame) yield* Effect.ignore(revokeStored(settings))
    return proof._tag === "Token"
      ? checked
      : yield* Effect.orElseSucceed(usernameOf(settings, obtained.token), () => undefined)
  })

/** Forgets the stored token, whether or not the server can be told. Gives whether it was revoked, or why not. */
export const logOut = (
  settings: Settings,
): Effect.Effect<Either.Either<boolean, AuthError | SettingsError>, SettingsError, FileSystem | Disk> =>
  Effect.zipRight(
    updateFile(settings.path, settings.config.url, { server: { token: undefined, tokenId: undefined } }),
    Effect.either(revokeStored(settings)),
  )
