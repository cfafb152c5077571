import * as Fs from "node:fs"
import { dirname, join } from "node:path"
import { Effect, Stream } from "effect"
import * as Mirror from "#mirror/Mirror"
import { Disk } from "#storage/shared/Disk"
import { tree } from "../../../test/support/process.js"
import { setUp as connected } from "../../library/test/support.js"

export { libraryOf } from "../../library/test/support.js"

const describe = (step) => [step._tag, step.reason ?? step.error?._tag].filter(Boolean).join(" ")

/** A folder's files by relative path. */
export const folderAt = (root) => ({
  at: (path) => join(root, path),
  read: (path) => Fs.readFileSync(join(root, path), "utf8"),
  has: (path) => Fs.existsSync(join(root, path)),
  remove: (path) => Fs.rmSync(join(root, path), { recursive: true }),
  rename: (from, to) => Fs.renameSync(join(root, from), join(root, to)),
  write: (path, content) => {
    Fs.mkdirSync(dirname(join(root, path)), { recursive: true })
    Fs.writeFileSync(join(root, path), content)
  },
  list: Effect.map(tree(root), (files) =>
    Object.keys(files)
      .filter((path) => !path.startsWith(".romm/"))
      .sort(),
  ),
})

/** A stand-in, a folder, and `mirror`, which runs once and tells what was done, requested and read. */
export const setUp = (standIn, clientOptions) =>
  Effect.gen(function* () {
    const { server, directory, use, contentRequests } = yield* connected(standIn, clientOptions)
    const disk = yield* use(Disk)
    const optionsOf = (options) => ({ directory, selection: { all: true }, ...options })

    const mirror = (options) =>
      Effect.gen(function* () {
        const before = (yield* contentRequests).length
        const read = []
        const open = (path, mode) => {
          if (mode === "read") read.push(path)
          return disk.open(path, mode)
        }
        const events = yield* Stream.runCollect(Mirror.run(optionsOf(options))).pipe(
          Effect.provideService(Disk, { ...disk, open }),
          use,
        )
        const endings = [...events].filter(({ _tag }) => _tag === "Done" || _tag === "Failed")
        const did = Object.fromEntries(
          endings.map(({ error, step }) => [step.path, error ? `Failed ${error._tag}` : describe(step)]),
        )
        return { did, endings, read, requested: (yield* contentRequests).length - before }
      })

    const stateFile = () => `.romm/${Fs.readdirSync(join(directory, ".romm")).find((name) => name.endsWith(".jsonl"))}`
    /** Deletes ROMs for good, where a rescan alone marks them missing. */
    const dropFromServer = (...paths) =>
      Effect.gen(function* () {
        for (const path of paths) folderAt(server.library).remove(path)
        yield* server.rescan()
        const headers = { authorization: `Bearer ${server.token}` }
        yield* Effect.promise(() =>
          fetch(`${server.url}/api/tasks/run/cleanup_missing_roms`, { method: "POST", headers }),
        )
      })

    return {
      server,
      directory,
      use,
      optionsOf,
      mirror,
      stateFile,
      dropFromServer,
      local: folderAt(directory),
      remote: folderAt(server.library),
    }
  })
