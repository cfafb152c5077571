import * as Either from "effect/Either"
import { parseHeaderLines } from "#client/shared/SecretHeaders"
import type * as DownloadManager from "#download/DownloadManager"
import type * as NodeRomm from "#node/NodeRomm"
import * as Flag from "../commandLine/Flag.js"
import * as Input from "../commandLine/Input.js"
import * as Value from "../commandLine/Value.js"
import { parseTime } from "./quantities.js"

export interface Common {
  readonly json: boolean
  /** For `NodeRomm.layer`. A flag that was left out is undefined, so that the environment decides. */
  readonly server: NodeRomm.Options
}

/** Undefined when it is left out, so that the environment decides. */
const toggleOrUnset = (name: Flag.Names, description: string) =>
  Input.map(Flag.toggle(name, description), (on) => on || undefined)

const parseHeaders = (lines: ReadonlyArray<string>) =>
  Either.mapLeft(
    lines.some((line) => /[\r\n]/.test(line))
      ? Either.left("it holds a line break")
      : parseHeaderLines(lines.join("\n")),
    (problem) => `Cannot use --header: ${problem}.`,
  )

/** The flags that commands share: spread them into a command's input. `cat` takes only `server`. */
export const common: { readonly [Name in keyof Common]: Input.Input<Common[Name]> } = {
  json: Flag.toggle("--json", "Print JSON Lines."),
  server: Input.all({
    url: Flag.optional("--url", Value.text("ADDRESS"), "The server, as in the browser. Or set ROMM_URL."),
    token: Flag.optional("--token", Value.secret("TOKEN"), "A client token. ROMM_TOKEN hides it from other users."),
    tokenFile: Flag.optional("--token-file", Value.file("FILE"), "A file that holds a token. Or set ROMM_TOKEN_FILE."),
    username: Flag.optional("--username", Value.text("NAME"), "Sign in as this user. Or set ROMM_USERNAME."),
    password: Flag.optional("--password", Value.secret("PASSWORD"), "ROMM_PASSWORD hides it from other users."),
    headers: Input.mapOrFail(
      Flag.repeated("--header", Value.text("'NAME: VALUE'"), "A header for an access proxy."),
      parseHeaders,
    ),
    caFile: Flag.optional("--ca-file", Value.file("FILE"), "The certificate of a private CA to trust."),
    insecure: toggleOrUnset("--insecure", "Do not verify the server's certificate."),
    timeout: Flag.optional(
      "--timeout",
      Value.make("TIME", "a time such as 30, 500ms or 2m", parseTime),
      "How long a request may take, and a download stay silent. Default: 60s.",
    ),
    verbose: toggleOrUnset("--verbose", "Log each request to stderr."),
  }),
}

/** The options of `NodeRomm.layer`. A command that takes the flags of `downloads` also applies `--timeout` to those. */
export const layerOptionsOf = ({
  server,
  downloads,
}: Common & { readonly downloads?: DownloadManager.Options }): NodeRomm.Options =>
  downloads ? { ...server, downloads: { ...downloads, idleTimeout: server.timeout } } : server
