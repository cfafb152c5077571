/** Turns what `romm doctor` observed into findings, each with its remedy. Pure. */
import * as Redacted from "effect/Redacted"
import type * as OpenApi from "#client/OpenApi"
import { isLocalHost } from "#client/shared/ServerAddress"
import { isOlder } from "#client/shared/Versions"
import type * as HttpResponse from "#http/HttpResponse"
import type { Settings } from "../../shared/Settings.js"
import { affectedBy } from "./commands.js"

/** The outcome of one check. Only a `problem` keeps the client from working. */
export interface Finding {
  readonly status: "ok" | "warning" | "problem" | "skipped"
  readonly detail: string
  readonly remedy?: string
}

export const ok = (detail: string): Finding => ({ status: "ok", detail })

/** It works, but not as well as it could. */
export const warning = (detail: string, remedy: string): Finding => ({ status: "warning", detail, remedy })

/** Something will fail. */
export const problem = (detail: string, remedy: string): Finding => ({ status: "problem", detail, remedy })

/** The check could not be made. */
export const skipped = (detail: string): Finding => ({ status: "skipped", detail })

/** A check that failed outright. Every error's message is its cause and then its remedy. */
export const ofError = ({ message }: { readonly message: string }): Finding => {
  const [, detail = message, remedy = "Correct it, and run `romm doctor` again."] =
    /^(.*?\.) ([A-Z].*)$/s.exec(message) ?? []
  return problem(detail, remedy)
}

export const ofAddress = ({ config, urlSource }: Settings): Finding => {
  const { protocol, hostname } = new URL(config.url)
  const detail = `${config.url}, from ${urlSource}`
  if (protocol === "http:" && !isLocalHost(hostname)) {
    return warning(
      `${detail}: credentials travel unencrypted`,
      "Use https://, unless this host is on your own network.",
    )
  }
  if (protocol === "https:" && config.defaults?.insecure) {
    return warning(`${detail}: its certificate is not verified`, "Trust its CA with --ca-file instead of --insecure.")
  }
  return config.headers.cookie !== undefined && /(^|;\s*)romm_session=/.test(Redacted.value(config.headers.cookie))
    ? warning(`${detail}: a romm_session cookie outranks the credentials`, "Take it out of the extra headers.")
    : ok(detail)
}

export const ofVersion = (version: string): Finding =>
  isOlder(version, "4.9.0")
    ? warning(`RomM ${version} is older than this client supports`, "Upgrade the server to 4.9 or later.")
    : ok(`RomM ${version}`)

const neededToDownload = ["roms.read", "platforms.read", "collections.read", "firmware.read"]

/** Judges the scopes. Unless `complete`, they are only those that could be tried by reading. */
export const ofScopes = (scopes: ReadonlyArray<string>, complete: boolean): Finding => {
  const missing = neededToDownload.filter((scope) => !scopes.includes(scope))
  const detail = `${scopes.join(" ") || "none"}${complete ? "" : " (only reading was tried)"}`
  if (missing.length === 0) return ok(detail)
  const remedy = "Run `romm login`, or make a token that has them."
  return missing.includes("roms.read")
    ? problem(detail, `Downloading needs ${missing.join(", ")}. ${remedy}`)
    : warning(detail, `Some selections and firmware also need ${missing.join(", ")}. ${remedy}`)
}

/** Judges the answer to a request for the second byte of a file. */
export const ofRange = ({ status, headers }: HttpResponse.Head): Finding => {
  if (status === 200) {
    return /html/.test(headers["content-type"] ?? "")
      ? problem(
          "a web page answered instead of a file",
          "Let /api/roms/ through the proxy, or set its headers (ROMM_HEADERS).",
        )
      : warning(
          "Range is ignored, so a broken download starts over",
          "Have the proxy pass Range on, and not compress /api/roms/.",
        )
  }
  if (status !== 206) {
    return problem(
      `a listed file was answered with status ${status}`,
      status === 404
        ? "Rescan the library, and check that the server can read it."
        : "Check that the server can read the file, and that any proxy lets /api/roms/ through.",
    )
  }
  if (!headers["content-range"]?.startsWith("bytes 1-1/")) {
    return warning(
      "another range came than the one asked for",
      "Turn off caching and slicing of /api/roms/ in the proxy.",
    )
  }
  return (headers.etag ?? headers["last-modified"]) === undefined
    ? warning("files come with no ETag or Last-Modified, so resuming is unsafe", "Have the proxy keep those headers.")
    : ok("downloads can resume")
}

/** Judges how the server's OpenAPI document differs from our endpoints. What a server adds is no cause for concern. */
export const ofDrift = ({ document, findings }: OpenApi.Report): Finding => {
  const of = (kind: OpenApi.Finding["kind"]) => findings.filter((finding) => finding.kind === kind)
  const affecting = findings.filter((finding) => affectedBy(finding).length > 0)
  const others = of("Breaking").filter((finding) => !affecting.includes(finding))
  const breaking = [...affecting, ...others.filter(({ toleratedField }) => toleratedField === undefined)]
  const counts = Object.entries({
    breaking: breaking.length,
    "in fields that no command needs": of("Breaking").length - breaking.length,
    "too new for the server": of("TooOld").length,
    "added by the server": of("Added").length,
  }).flatMap(([label, count]) => (count > 0 ? `${count} ${label}` : []))
  if (counts.length === 0) return ok(`${document.url}: matches every endpoint`)

  const commands = [...new Set(affecting.flatMap(affectedBy))].map((name) => `romm ${name}`)
  const verdict = commands.length === 0 ? "no command is affected" : `affects ${commands.join(", ")}`
  const detail = `${document.url}: ${verdict} (differences: ${counts.join(", ")})`
  if (breaking.length === 0) return ok(detail)
  const first = breaking.slice(0, 5).map(({ route, message }) => `${route}: ${message}`)
  return warning(
    [detail, ...first].join("\n"),
    `${commands.length > 0 ? "Those commands" : "Programs that make these calls"} may fail. Look for a newer romm-effect; \`romm api\` calls any route as it is.`,
  )
}
