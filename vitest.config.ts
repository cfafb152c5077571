import { fileURLToPath } from "node:url"
import { defineConfig } from "vitest/config"

const packages = fileURLToPath(new URL("packages", import.meta.url))

export default defineConfig({
  resolve: { alias: [{ find: /^#(\w+)\/(.+)$/, replacement: `${packages}/$1/src/$2.ts` }] },
  test: {
    include: ["packages/*/test/**/*.test.ts", "test/**/*.test.ts"],
    // A guard against hangs on a busy machine. No test measures time.
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
})
