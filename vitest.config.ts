import { availableParallelism } from "node:os"
import { fileURLToPath } from "node:url"
import { defineConfig } from "vitest/config"

const packages = fileURLToPath(new URL("packages", import.meta.url))

export default defineConfig(({ mode }) => ({
  resolve: { alias: [{ find: /^#(\w+)\/(.+)$/, replacement: `${packages}/$1/src/$2.ts` }] },
  // The time limits guard against hangs on a busy machine. No test measures time.
  test:
    mode === "packaging"
      ? { include: ["test/packaging/*.test.ts"], testTimeout: 900_000, hookTimeout: 900_000 }
      : {
          include: ["packages/*/test/**/*.test.ts", "test/**/*.test.ts"],
          // These install from the registry, so they have their own command.
          exclude: ["test/packaging/**"],
          // Tests mostly wait for sockets and child processes, and by default two cores get one worker.
          maxWorkers: Math.max(availableParallelism() - 1, 3),
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
}))
