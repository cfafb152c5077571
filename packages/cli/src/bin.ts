#!/usr/bin/env node
import { setFlagsFromString } from "node:v8"
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import * as Effect from "effect/Effect"
import { exitStatus } from "./errors.js"
import { OnListed } from "./librarySize.js"
import { main } from "./main.js"

// Output that cannot be written ends the command as Ctrl-C does, so that it leaves no lock or session behind.
// A reader that closes the pipe early, as `head` does, needs no message, and 141 is what SIGPIPE would give.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (process.exitCode !== undefined) return
    process.exitCode = error.code === "EPIPE" ? 141 : 1
    if (error.code !== "EPIPE") process.stderr.write(`romm: Cannot write the output: ${error.message}.\n`)
    process.emit("SIGINT")
  })
}

// So does a terminal that closes. Windows calls Ctrl-Break SIGBREAK.
for (const [signal, status] of Object.entries({
  SIGHUP: 129,
  ...(process.platform === "win32" && { SIGBREAK: 130 }),
})) {
  process.on(signal, () => {
    process.exitCode ??= status
    process.emit("SIGINT")
  })
}

// Where memory is plentiful, V8 lets the heap grow to four times what is alive: 600 MB for 100,000 files. Collecting
// sooner costs about a tenth of the CPU time, so small libraries are spared it.
const largeLibrary = 5000
let mayLimitHeap = process.versions.bun === undefined && process.versions.deno === undefined
const limitHeapGrowth = (roms: number): void => {
  if (roms < largeLibrary || !mayLimitHeap) return
  mayLimitHeap = false
  setFlagsFromString("--heap-growing-percent=25")
}

NodeRuntime.runMain(Effect.provideService(main(process.argv.slice(2)), OnListed, limitHeapGrowth), {
  disableErrorReporting: true,
  disablePrettyLogger: true,
  teardown: (exit, exitProcess) =>
    process.stdout.write("", () => exitProcess(Number(process.exitCode ?? exitStatus(exit)))),
})
