import { existsSync, statfsSync } from "node:fs"
import { availableParallelism } from "node:os"
import { fileURLToPath } from "node:url"
import { escape as escapeRegExp } from "effect/RegExp"
import { normalizePath } from "vite"
import { defineConfig, type Plugin } from "vitest/config"
import { BaseSequencer, type TestSpecification } from "vitest/node"

const [packages, dist] = ["packages", "dist"].map((folder) =>
  normalizePath(fileURLToPath(new URL(folder, import.meta.url))),
)

// Vitest 3 can end a run with "Terminating worker thread" when it retires idle shared workers, so none are retired.
// As a plugin this follows `--maxWorkers`, which a fixed `minWorkers` would contradict.
const keepIdleWorkers: Plugin = {
  name: "keep-idle-workers",
  configureVitest: ({ vitest: { config } }) => {
    config.minWorkers = config.maxWorkers
  },
}

/** Starts the files that take long for their size first, so that none of them is left to run alone at the end. */
class SlowFirst extends BaseSequencer {
  override async sort(files: Array<TestSpecification>) {
    const rank = ({ moduleId }: TestSpecification) =>
      /examples|browser|contract|property|stops|tolerant|two-devices/.test(moduleId) ? 0 : 1
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b))
  }
}

// Tests flush thousands of small files, which memory does without waiting. The smoke job and the soak use a disk.
const hasMemoryDisk = () => existsSync("/dev/shm") && statfsSync("/dev/shm").bavail * 4096 > 2 ** 31

export default defineConfig(({ mode }) => ({
  plugins: [keepIdleWorkers],
  // `npm test` has just built, so it tests the build. Node loads and runs that faster than Vitest does the source.
  resolve: {
    alias: [
      { find: /^#(\w+)\/(.+)$/, replacement: mode === "built" ? `${dist}/$1/$2.js` : `${packages}/$1/src/$2.ts` },
    ],
  },
  // The time limits guard against hangs on a busy machine. No test measures time.
  test:
    mode === "packaging"
      ? { include: ["test/packaging/*.test.ts"], testTimeout: 900_000, hookTimeout: 900_000 }
      : {
          include: ["packages/*/test/**/*.test.ts", "test/**/*.test.ts", "examples/vitest/*.test.ts"],
          // These install from the registry, so they have their own command.
          exclude: ["test/packaging/**"],
          server: { deps: { external: [new RegExp(`${escapeRegExp(dist)}/`)] } },
          // Tests mostly wait for sockets and child processes, and by default two cores get one worker.
          maxWorkers: Math.max(availableParallelism() - 1, 3),
          // Loading Effect anew for each file would cost more than the tests. So a test undoes what it changes in the
          // process, and uses `vi.spyOn`, since `vi.mock` misses modules that an earlier file has loaded.
          isolate: false,
          setupFiles: ["test/support/setup.ts"],
          sequence: { sequencer: SlowFirst },
          env: mode === "built" && process.env.TMPDIR === undefined && hasMemoryDisk() ? { TMPDIR: "/dev/shm" } : {},
          // Effect makes many short-lived objects, and a larger young generation is collected less often.
          poolOptions: {
            forks: { execArgv: ["--min-semi-space-size=64", "--max-semi-space-size=64"] },
          },
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
}))
