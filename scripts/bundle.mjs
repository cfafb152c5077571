// Finishes dist/ after the compiler. It bundles what only the `romm` command or the stand-in needs, so that an
// application does not install it. The library is not bundled: there an application must have one copy of Effect.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { fileURLToPath } from "node:url"
import { build } from "esbuild"
import { forwardMovedModules } from "./released-types/moved.mjs"

const root = fileURLToPath(new URL("..", import.meta.url))
const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"))

const noticeOf = (folder) => {
  const licence = readdirSync(join(root, folder)).find((file) => /^licen[cs]e/i.test(file))
  return `${folder.split("node_modules/").at(-1)}\n\n${readFileSync(join(root, folder, licence), "utf8").trim()}\n`
}

/** Writes a bundle to `path`, and beside it the licences of the packages in it. */
const bundle = async (path, input, mode) => {
  const outfile = join(root, path)
  const { metafile, outputFiles } = await build({
    ...input,
    absWorkingDir: root,
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20",
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    // Our own dependencies stay as installed, so that their fixes arrive without a release of ours.
    external: [...Object.keys(dependencies), "#socket.io"],
    banner: {
      js: 'import { createRequire as __createRequire } from "node:module";const require = __createRequire(import.meta.url);',
    },
    metafile: true,
    write: false,
  })
  const bundled = Object.entries(Object.values(metafile.outputs)[0].inputs)
    .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
    .flatMap(([path]) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [])

  mkdirSync(dirname(outfile), { recursive: true })
  writeFileSync(outfile, outputFiles[0].contents, { mode })
  const notices = [...new Set(bundled)].sort().map(noticeOf)
  writeFileSync(join(dirname(outfile), "THIRD-PARTY-LICENSES.txt"), notices.join("\n\n"))
}

forwardMovedModules(root)
await Promise.all([
  // The command also takes the parts of Effect that it uses. As hundreds of modules, it spends most of a short run
  // loading them.
  bundle("dist/bin/romm.js", { entryPoints: ["dist/cli/bin.js"] }, 0o755),
  bundle("dist/vendor/socket.io.js", { stdin: { contents: 'export { Server } from "socket.io"', resolveDir: root } }),
])
