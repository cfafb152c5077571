// Keeps the `romm-effect/types/*` path of a module that has moved since a release. TypeScript writes those paths into
// the declarations of libraries built on this one.
import { mkdirSync, readdirSync, writeFileSync } from "node:fs"
import { join, posix } from "node:path"

/** Each folder of a release, and the folders that hold its modules now. */
const folders = {
  uri: ["uri/shared"],
  storage: ["storage/shared"],
  http: ["http/shared"],
  download: ["download/shared"],
  media: ["media/shared"],
  node: ["node/shared"],
  romm: ["client", "client/shared", "library", "library/shared", "mirror", "saves"],
  "romm/generated": ["client/generated"],
  "romm/internal/client": ["client/internal"],
}

/** Where a folder or module of dist/ has its source. */
export const sourceOf = (root, path) => join(root, "packages", path.replace(/\/|$/, "/src/"))

/** A Map from each old path to the present one, such as `romm/Library` to `library/Library`. */
export const movedModules = (root) =>
  new Map(
    Object.entries(folders).flatMap(([before, now]) =>
      now.flatMap((folder) =>
        readdirSync(sourceOf(root, folder))
          .flatMap((file) => /^.*(?=\.ts$)/.exec(file) ?? [])
          .map((name) => [`${before}/${name}`, `${folder}/${name}`]),
      ),
    ),
  )

/** Writes a declaration file at each old path in dist/, which re-exports the module. */
export const forwardMovedModules = (root) => {
  for (const [before, now] of movedModules(root)) {
    const folder = posix.dirname(before)
    mkdirSync(join(root, "dist", folder), { recursive: true })
    writeFileSync(join(root, "dist", `${before}.d.ts`), `export * from "./${posix.relative(folder, now)}.js";\n`)
  }
}
