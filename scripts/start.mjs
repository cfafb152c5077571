// `npm start`: the demo. With arguments it runs `romm`, on the stand-in if no server is set.
import { spawn } from "node:child_process"
import { fileURLToPath } from "node:url"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { NodeRomm } from "romm-effect/node"
import { Fault, StandIn } from "romm-effect/testing"

const project = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url))
const args = process.argv.slice(2)

// Ctrl-C reaches `romm` too, which needs the stand-in until it has stopped.
process.on("SIGINT", () => {})

const romm = (args, env) =>
  Effect.async((resume) => {
    const options = { cwd: process.env.INIT_CWD, env, stdio: "inherit" }
    spawn(process.execPath, [project("dist/bin/romm.js"), ...args], options).on("close", (status) =>
      resume(Effect.succeed(status ?? 1)),
    )
  })

// Credentials and headers meant for a real server stay out of it.
const envFor = ({ password, url, username }) => ({
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^ROMM_(?!VERBOSE)|_PROXY$/i.test(name))),
  ROMM_URL: url,
  ROMM_USERNAME: username,
  ROMM_PASSWORD: password,
})

const realServer = `To use your own server:
  ROMM_URL=https://romm.example.com ROMM_TOKEN=rmm_... npm start -- download --platform gb --to roms`

const demo = Effect.gen(function* () {
  const server = yield* StandIn.make({ faults: [Fault.drop({ path: ".iso", after: 1_500_000 })] })
  console.error(`Downloading a generated library from a stand-in RomM at ${server.url} into demo/\n`)
  const status = yield* romm(["download", "--all", "--firmware", "--force", "--to", project("demo")], envFor(server))
  const resumed = (yield* server.requests).find(({ headers, status }) => status === 206 && headers.range)
  if (resumed)
    console.error(`\nThe stand-in dropped one connection. It was resumed with "Range: ${resumed.headers.range}".`)
  console.error(`\n${realServer}`)
  return status
})

const command = Effect.gen(function* () {
  const unset = yield* Effect.match(Layer.build(NodeRomm.layerConfig), {
    onFailure: (error) => error._tag === "NoServer",
    onSuccess: () => false,
  })
  if (!unset || args.some((arg) => /^(--url|--help|-h|--version|login|logout)(=|$)/.test(arg))) {
    return yield* romm(args, process.env)
  }
  console.error(`No server is set, so this runs against a stand-in. ${realServer}\n`)
  return yield* romm(args, envFor(yield* StandIn.make()))
})

process.exitCode = await Effect.runPromise(Effect.scoped(args.length === 0 ? demo : command))
