import { hostname } from "node:os"
import * as Prompt from "@effect/cli/Prompt"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Redacted from "effect/Redacted"
import type { RommError } from "#client/RommError"
import type { SettingsError } from "#client/SettingsError"
import { parseToken, readToken } from "#client/shared/FixedCredentials"
import { conceal, type Secret } from "#client/shared/SecretHeaders"
import { originOf, parseAddress } from "#client/shared/ServerAddress"
import type { Given } from "#client/shared/SignIn"
import { decodeText } from "#client/shared/SmallFile"
import { from } from "#client/shared/Variables"
import * as NodeDownload from "#node/NodeDownload"
import type * as NodeRomm from "#node/NodeRomm"
import { findServer, logIn, type Proof } from "#node/shared/Account"
import { inEnvironment, resolve, type Settings } from "#node/shared/Settings"
import * as Limits from "#storage/shared/Limits"
import { forCommand } from "../commandAdvice.js"
import * as Command from "../commandLine/Command.js"
import * as Flag from "../commandLine/Flag.js"
import type * as Input from "../commandLine/Input.js"
import * as Value from "../commandLine/Value.js"
import { CommandError } from "../errors.js"
import { common } from "../flags/common.js"
import { ask, hasTerminal } from "../terminal/ask.js"
import { duration } from "../terminal/format.js"
import { readStdin } from "../terminal/input.js"
import { printJson, printStderr } from "../terminal/output.js"

const flags = {
  code: Flag.optional("--code", Value.secret("CODE"), "Sign in with a pairing code from the web app."),
  device: Flag.toggle("--device", "Sign in by approving this device in a browser (RomM 5.0 and later)."),
  passwordStdin: Flag.toggle("--password-stdin", "Read the password of --username from standard input."),
  name: Flag.optional("--name", Value.text("NAME"), "What to call the new token or device."),
  scopes: Flag.optional("--scopes", Value.text("SCOPE,..."), "Limit the new token to these scopes."),
  ...common,
}

type Flags = Input.Values<typeof flags>

// @effect/cli keeps Ctrl-U as a character, but people type it to clear the line.
const applyCtrlU = (typed: string): string => typed.slice(typed.lastIndexOf("\u0015") + 1)

const requireText = (typed: string) =>
  applyCtrlU(typed).trim() === "" ? Effect.fail("This is needed.") : Effect.succeed(applyCtrlU(typed))

const askText = (message: string, instead: string, earlier = "") =>
  ask(Prompt.text({ message, default: earlier, validate: requireText }), instead)

const askSecret = (message: string, instead: string) =>
  ask(Prompt.password({ message, validate: requireText }), instead)

const settingsOf = (options: NodeRomm.Options) =>
  Effect.catchTag(resolve(options), "NoServer", () => {
    const validate = (typed: string) =>
      Either.mapLeft(parseAddress(applyCtrlU(typed)), (problem) => `Not an address: ${problem}.`)
    const prompt = Prompt.text({ message: "The server's address, as in the browser", validate })
    return Effect.flatMap(ask(prompt, "pass --url"), (url) => resolve({ ...options, url }))
  })

/** Checks the address before anyone types a password, and replaces that of a page with its server's. */
const atServerRoot = Effect.fnUntraced(function* (settings: Settings, options: NodeRomm.Options) {
  const { url } = settings.config
  if (url === originOf(url) && !(yield* hasTerminal)) return settings
  const root = yield* findServer(settings)
  if (root === url) return settings
  const remedy = settings.urlSource === "ROMM_URL" ? " Set ROMM_URL to that." : ""
  yield* printStderr(`That is a page of the server at ${root}.${remedy}`)
  return yield* resolve({ ...options, url: root })
})

const byDevice: Proof = {
  _tag: "Device",
  onCode: ({ url, code, expiresIn }) =>
    printStderr(
      `Open ${url} and approve the code ${code}.`,
      `Waiting up to ${duration(Duration.toMillis(expiresIn))}...`,
    ),
}

const byCode = (code: Secret): Proof => ({ _tag: "PairingCode", code })

const byToken = (token: Redacted.Redacted<string>): Proof => ({ _tag: "Token", token })

const noPassword = () => new CommandError({ message: "Standard input holds no password." })

const passwordFromStdin = readStdin(Limits.smallFileBytes).pipe(
  Effect.flatMap((bytes) => from("standard input", decodeText(bytes))),
  Effect.map((input) => input.replace(/\r?\n.*$/s, "")),
  Effect.filterOrFail((line) => line !== "", noPassword),
)

const byPassword = Effect.fnUntraced(function* (given: Given, fromStdin: boolean) {
  const username = given.username ?? (yield* askText("Username", "pass --username"))
  const password = fromStdin
    ? yield* passwordFromStdin
    : (given.password ?? (yield* askSecret("Password", "set ROMM_PASSWORD, or pass --password-stdin")))
  return { _tag: "Password", login: { username: username.trim(), password: conceal(password) } } satisfies Proof
})

const methodPrompt = Prompt.select({
  message: "How will you sign in?",
  choices: [
    { title: "Username and password", value: "password" },
    { title: "Approve in a browser (RomM 5.0 and later)", value: "device" },
    { title: "Pairing code from the web app", value: "code" },
    { title: "Client token", value: "token" },
  ] as const,
})

const byTokenText = (token: Secret) => Either.map(from("the token", parseToken(token)), byToken)

const instead = "pass --username with --password-stdin, --code, --device or --token-file"

const askProof = Effect.gen(function* () {
  const method = yield* ask(methodPrompt, instead)
  if (method === "password") return yield* byPassword({}, false)
  if (method === "code") return byCode(yield* askText("Pairing code", instead))
  return method === "device" ? byDevice : yield* byTokenText(yield* askSecret("Token", instead))
})

const proofOf = Effect.fnUntraced(function* (
  { code, device, passwordStdin }: Flags,
  { credentials, credentialsSource, path }: Settings,
) {
  const given: Given = credentialsSource === path ? {} : Either.getOrElse(credentials, () => ({}))
  if (device) return byDevice
  if (code !== undefined) return byCode(code)
  if (passwordStdin) return yield* byPassword(given, true)
  if (given.token !== undefined) return yield* byTokenText(given.token)
  if (given.tokenFile !== undefined) return byToken(yield* readToken(given.tokenFile))
  if ((given.username ?? given.password) !== undefined) return yield* byPassword(given, false)
  return yield* askProof
})

/** Asks for what the server has just refused. */
const askAgain = (refused: Proof) =>
  refused._tag === "Password"
    ? Effect.flatMap(askText("Username", instead, refused.login.username), (username) =>
        byPassword({ username }, false),
      )
    : askProof

const isMistyped = (error: RommError | SettingsError): boolean =>
  (error._tag === "SignInError" && (error.reason === "Rejected" || error.reason === "Expired")) ||
  (error._tag === "Unauthenticated" && error.reason !== "Proxy") ||
  (error._tag === "ServerError" && error.suspectToken === true)

/** How often credentials are tried on a terminal. */
const maxTries = 3

const countMethods = ({ code, device, passwordStdin, server }: Flags): number =>
  [code, device, server.token, server.tokenFile, server.username ?? server.password ?? passwordStdin].filter(Boolean)
    .length

/** Gives the user's name. On a terminal, credentials that are refused are asked for again, unless a flag gave them. */
const signIn = Effect.fnUntraced(function* (flags: Flags, settings: Settings) {
  const { code, device, passwordStdin, server } = flags
  const isByFlag = [code, device, passwordStdin, server.token, server.tokenFile, server.password].some(Boolean)
  const mayAskAgain = !isByFlag && (yield* hasTerminal)
  const request = {
    name: flags.name ?? `romm-effect on ${hostname()}`,
    scopes: flags.scopes?.split(/[\s,]+/).filter((scope) => scope !== ""),
  }
  let proof = yield* proofOf(flags, settings)
  for (let tries = 1; ; tries++) {
    if ((proof._tag === "Token" || proof._tag === "PairingCode") && (flags.scopes ?? flags.name) !== undefined) {
      return yield* new CommandError({
        message: "--scopes and --name shape a new token, and this one exists already.",
      })
    }
    const result = yield* Effect.either(logIn(settings, server, proof, request))
    if (Either.isRight(result) || !mayAskAgain || tries === maxTries || !isMistyped(result.left)) return yield* result
    yield* printStderr(forCommand(result.left))
    proof = yield* askAgain(proof)
  }
})

export const login: Command.Command = Command.make({
  name: "login",
  description: "Sign in once, and keep a token for later commands.",
  input: flags,
  run: (given) =>
    Effect.gen(function* () {
      if (countMethods(given) > 1) {
        return yield* new CommandError({
          message: "Give one of --username, --code, --device, --token and --token-file.",
        })
      }
      const settings = yield* atServerRoot(yield* settingsOf(given.server), given.server)
      const username = yield* signIn(given, settings)
      const { url } = settings.config
      if (given.json) return yield* printJson({ url, username: username ?? null, settingsFile: settings.path })
      yield* printStderr(
        `Signed in to ${url}${username === undefined ? "" : ` as ${username}`}.`,
        `The token is in ${settings.path}.`,
      )
      if (settings.credentialsSource === inEnvironment) {
        yield* printStderr("The credentials in the environment outrank it for as long as they are set.")
      }
    }).pipe(Effect.provide(NodeDownload.layer)),
})
