/** Runs the `romm` command inside the test's process, on the test's clock. */
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Readable, Writable } from "node:stream"
import { ConfigProvider, Context, Effect, Fiber } from "effect"
import { exitStatus } from "#cli/errors"
import { main } from "#cli/main"
import { Stdio } from "#cli/terminal/Stdio"
import { scratch } from "./process.js"

// Node resolves relative paths against the process's one working directory, so runs that overlap have to share it.
let shared: { folder: string; runs: number; before: string; isScratch: boolean } | undefined

const workIn = (cwd) =>
  Effect.acquireRelease(
    Effect.sync(() => {
      if (shared === undefined) {
        const [before, folder] = [process.cwd(), cwd ?? mkdtempSync(join(tmpdir(), "romm-effect-"))]
        process.chdir(folder)
        shared = { folder, runs: 0, before, isScratch: cwd === undefined }
      }
      if (cwd !== undefined && cwd !== shared.folder) throw new Error("Runs that overlap need the same `cwd`.")
      shared.runs++
    }),
    () =>
      Effect.sync(() => {
        if (--shared.runs > 0) return
        process.chdir(shared.before)
        if (shared.isScratch) rmSync(shared.folder, { recursive: true })
        shared = undefined
      }),
  )

const capture = (terminal, onWrite) => {
  const chunks = []
  const stream = new Writable({
    write: (chunk, _, done) => {
      // The command may reuse a buffer once it is written.
      chunks.push(Buffer.from(chunk))
      done()
      onWrite()
    },
  })
  if (terminal) Object.assign(stream, { isTTY: true, columns: 80, rows: 24, hasColors: () => true }, terminal)
  return { stream, bytes: () => Buffer.concat(chunks) }
}

/**
 * Starts the command, and interrupts it with the scope. It sees `env` and an empty `HOME` as its whole environment, and
 * `input` on stdin. `terminal: { stdout: true, stderr: { columns: 100 } }` makes terminals of those streams.
 * `context` holds what the process would provide besides.
 *
 * - `ended` waits for `{ status, stdout, stderr, bytes }`.
 * - `awaitOutput(predicate)` waits until `{ stdout, stderr, bytes }` so far satisfies it, and dies if it never does.
 * - `interrupt` does what Ctrl-C does, and then gives what `ended` gives.
 */
export const startRomm = (args, { cwd, env, input, terminal, context = Context.empty() } = {}) =>
  Effect.gen(function* () {
    const variables = Object.entries({ HOME: yield* scratch, ...env }).filter(([, value]) => value !== undefined)
    const watchers = new Set()
    const notify = () => watchers.forEach((watcher) => void watcher())
    const [stdout, stderr] = [capture(terminal?.stdout, notify), capture(terminal?.stderr, notify)]
    const stdin = Readable.from(input === undefined ? [] : [Buffer.from(input)], { objectMode: false })
    const output = () => {
      const bytes = stdout.bytes()
      return { bytes, stdout: bytes.toString(), stderr: stderr.bytes().toString() }
    }

    const fiber = yield* main(args).pipe(
      Effect.mapInputContext(() =>
        Context.add(context, Stdio, { stdin, stdout: stdout.stream, stderr: stderr.stream }),
      ),
      Effect.withConfigProvider(ConfigProvider.fromMap(new Map(variables), { pathDelim: "_" })),
      (command) => Effect.scoped(Effect.zipRight(workIn(cwd), command)),
      Effect.forkScoped,
    )
    const ended = Effect.map(Fiber.await(fiber), (exit) => ({ status: exitStatus(exit), ...output() }))
    const awaitOutput = (predicate) =>
      Effect.async((resume) => {
        const check = () => {
          if (predicate(output())) resume(Effect.succeed(output()))
          else if (fiber.unsafePoll()) resume(Effect.dieMessage(`The command ended first:\n${output().stderr}`))
          else return
          watchers.delete(check)
        }
        watchers.add(check)
        check()
      })
    fiber.addObserver(notify)
    return { ended, awaitOutput, interrupt: Effect.zipRight(Fiber.interrupt(fiber), ended) }
  })

/** Runs the command to its end: `{ status, stdout, stderr, bytes }`. It takes the options of `startRomm`. */
export const romm = (args, options) => Effect.scoped(Effect.flatMap(startRomm(args, options), ({ ended }) => ended))
