/** Reads a file of CA certificates, in PEM or DER. */
import { X509Certificate } from "node:crypto"
import type * as FileSystem from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { SettingsError } from "#client/SettingsError"
import { decodeText, readNamed } from "#client/shared/SmallFile"
import { from } from "#client/shared/Variables"
import { withLineFeeds } from "../internal/transport/trust.js"

const pemBlock = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g

// Node silently ignores a CA that it cannot parse, and the TLS error would then ask for the file that was given.
const toPem = (bytes: Uint8Array): Either.Either<string, string> => {
  const blocks = withLineFeeds(Either.getOrElse(decodeText(bytes), () => "")).match(pemBlock) ?? [bytes]
  return Either.try({
    try: () => blocks.map((block) => new X509Certificate(block).toString()).join(""),
    catch: () => "it is not a certificate in PEM or DER",
  })
}

/** The certificates in a file, as PEM. Windows exports DER by default. */
export const readCertificates = (path: string): Effect.Effect<string, SettingsError, FileSystem.FileSystem> =>
  Effect.flatMap(readNamed(path), (bytes) => from(path, toPem(bytes)))
