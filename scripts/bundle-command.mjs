// Bundles the `romm` command with the parts of Effect that it uses. As hundreds of modules, it spends most of a short
// run loading them. The library is not bundled: there an application must have one copy of Effect.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { fileURLToPath } from "node:url"
import { build } from "esbuild"

const root = fileURLToPath(new URL("..", import.meta.url))
const outfile = join(root, "dist/bin/romm.js")
const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"))

const { metafile, outputFiles } = await build({
  absWorkingDir: root,
  entryPoints: ["dist/cli/bin.js"],
  outfile,
  bundle: true,
  format: "esm",
  platform: "node",
  target: "node20",
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  // Our own dependencies stay as installed, so that their fixes arrive without a release of ours.
  external: Object.keys(dependencies),
  banner: {
    js: 'import { createRequire as __createRequire } from "node:module";const require = __createRequire(import.meta.url);',
  },
  metafile: true,
  write: false,
})

const bundled = Object.entries(Object.values(metafile.outputs)[0].inputs)
  .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
  .flatMap(([path]) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [])
const notices = [...new Set(bundled)].sort().map((folder) => {
  const licence = readdirSync(join(root, folder)).find((file) => /^licen[cs]e/i.test(file))
  return `${folder.split("node_modules/").at(-1)}\n\n${readFileSync(join(root, folder, licence), "utf8").trim()}\n`
})

mkdirSync(dirname(outfile), { recursive: true })
writeFileSync(outfile, outputFiles[0].contents, { mode: 0o755 })
writeFileSync(join(dirname(outfile), "THIRD-PARTY-LICENSES.txt"), notices.join("\n\n"))
