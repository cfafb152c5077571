#!/usr/bin/env node
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { exitStatus } from "./failure.js"
import { main } from "./main.js"

// A reader that leaves early, as `head` does, is no reason for a stack. 141 is what SIGPIPE would give.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => process.exit(error.code === "EPIPE" ? 141 : 1))
}

NodeRuntime.runMain(main(process.argv.slice(2)), {
  disableErrorReporting: true,
  disablePrettyLogger: true,
  teardown: (exit, leave) => process.stdout.write("", () => leave(exitStatus(exit))),
})
