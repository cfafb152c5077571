import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as NodeDownload from "#node/NodeDownload"
import { logOut } from "#node/shared/Account"
import { resolve } from "#node/shared/Settings"
import { forCommand } from "../commandAdvice.js"
import * as Command from "../commandLine/Command.js"
import { CommandError } from "../errors.js"
import { common } from "../flags/common.js"
import { printJson, printStderr } from "../terminal/output.js"

export const logout: Command.Command = Command.make({
  name: "logout",
  description: "Forget the token that `romm login` kept, and revoke it if `romm login` made it.",
  input: common,
  run: ({ json, server }) =>
    Effect.gen(function* () {
      const settings = yield* resolve(server)
      const { config, credentialsSource, path, stored } = settings
      const forgotten = stored.token !== undefined
      const revoked = forgotten ? yield* logOut(settings) : Either.right(false)

      if (json) yield* printJson({ url: config.url, forgotten, revoked: Either.getOrElse(revoked, () => false) })
      if (Either.isLeft(revoked)) {
        const message = `The token is forgotten, but could not be revoked: delete it in the web app.\n${forCommand(revoked.left)}`
        return yield* new CommandError({ message })
      }
      if (json) return
      const outcome = revoked.right ? "revoked" : "forgotten; it stays valid until it is deleted in the web app"
      yield* printStderr(
        forgotten ? `Signed out of ${config.url}. The token is ${outcome}.` : `No token is kept for ${config.url}.`,
      )
      if (credentialsSource !== undefined && credentialsSource !== path) {
        yield* printStderr(`Any credentials from ${credentialsSource} still apply.`)
      }
    }).pipe(Effect.provide(NodeDownload.layer)),
})
