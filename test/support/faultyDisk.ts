/**
 * Sees every call that changes a folder, one at a time, and can fail it. It wraps the `FileSystem` service, and under
 * the `Disk` service `node:fs` itself, which reaches the steps inside a lock, an open file and `writeAtomic`.
 */
import Fs from "node:fs"
import { dirname, join } from "node:path"
import { SystemError } from "@effect/platform/Error"
import { FileSystem } from "@effect/platform/FileSystem"
import { Effect, Layer, Record } from "effect"
import * as DownloadManager from "#download/DownloadManager"
import * as DownloadStore from "#download/DownloadStore"
import { errno, patchFs } from "./patchFs.js"

/** The calls are made synchronously, so that none is under way while another is looked at. */
const ofService = {
  chmod: Fs.chmodSync,
  copyFile: Fs.copyFileSync,
  link: Fs.linkSync,
  makeDirectory: Fs.mkdirSync,
  makeTempDirectory: ({ directory, prefix }) => Fs.mkdtempSync(join(directory, prefix)),
  remove: Fs.rmSync,
  rename: Fs.renameSync,
  truncate: Fs.truncateSync,
  utimes: Fs.utimesSync,
  writeFile: Fs.writeFileSync,
  writeFileString: Fs.writeFileSync,
}
const ofNode = ["fdatasync", "fsync", "link", "mkdir", "open", "rename", "rmdir", "unlink", "write", "writev"]
const reasons = { ENOENT: "NotFound", EEXIST: "AlreadyExists" }

/** Whether a call is one that a full disk still takes. */
export const isRemoval = ({ name }) => /^(remove|rmdir|unlink)$/.test(name)

/** For `onDisk`: a disk without a free byte. */
export const full = (call) => (isRemoval(call) ? undefined : "ENOSPC")

/**
 * Runs an effect, with a download manager of its own, on a disk that asks `onCall({ name, path, bytes })` before each
 * change under `folder`. An error code as the answer fails the call. With `links: false` the disk is like FAT.
 */
export const onDisk =
  (folder, onCall, { links = true } = {}) =>
  (effect) =>
    Effect.gen(function* () {
      const check = (call) => {
        const code = call.name === "link" && !links ? "EPERM" : onCall(call)
        if (code) throw errno(code)
      }

      // Node's `rm` keeps the functions that it finds on its first use, which must be the real ones.
      Fs.rmSync(join(folder, "nothing"), { force: true })
      const opened = new Map()
      for (const name of ofNode) {
        yield* patchFs(name, (real) => (...all) => {
          const [args, [first, second, position]] = [all.slice(0, -1), all]
          const path = typeof first === "number" ? opened.get(first) : `${first}`
          const done = (error, value) => {
            if (name === "open") opened.set(value, path)
            all.at(-1)(error, value)
          }
          if (!path?.startsWith(folder) || (name === "open" && /^r\+?$/.test(second))) return real(...args, done)
          const bytes = name === "writev" ? Buffer.concat(second) : Buffer.from(name === "write" ? second : "")
          try {
            check({ name, path, bytes: bytes.length })
            setImmediate(done, null, Fs[`${name}Sync`](...args))
          } catch (error) {
            // A disk that fills up takes a part of the write.
            if (name === "writev") Fs.writeSync(first, bytes, 0, bytes.length >> 1, position)
            setImmediate(done, error)
          }
        })
      }

      const real = yield* FileSystem
      const wrapped = Record.map(ofService, (perform, name) => (...args) => {
        const path = args[0]?.directory ?? args[0]
        if (!path?.startsWith?.(folder)) return real[name](...args)
        return Effect.try({
          try: () => {
            check({ name, path, bytes: name.startsWith("write") ? args[1].length : 0 })
            return perform(...args)
          },
          catch: (cause) =>
            new SystemError({ module: "FileSystem", method: name, reason: reasons[cause.code] ?? "Unknown", cause }),
        })
      })
      return yield* effect.pipe(
        Effect.provide(Layer.fresh(Layer.provide(DownloadManager.layer(), DownloadStore.layerMemory))),
        Effect.provideService(FileSystem, { ...real, ...wrapped }),
      )
    }).pipe(Effect.scoped)

/** All that a folder holds, by path: `{ bytes, mtime, inode }` for a file, and nothing for a folder. */
export const snapshot = (folder, below = "", into = new Map()) => {
  for (const name of Fs.readdirSync(join(folder, below)).sort()) {
    const path = join(below, name)
    const stats = Fs.statSync(join(folder, path))
    const file = () => ({ bytes: Fs.readFileSync(join(folder, path)), mtime: stats.mtime, inode: stats.ino })
    into.set(path, stats.isDirectory() ? undefined : file())
    if (stats.isDirectory()) snapshot(folder, path, into)
  }
  return into
}

/** Makes a folder what it was, with its times and hard links. The process that held its locks has died since. */
export const putBack = (folder, files) => {
  for (const name of Fs.readdirSync(folder)) Fs.rmSync(join(folder, name), { recursive: true })
  const byInode = new Map()
  for (const [name, file] of files) {
    const path = join(folder, name)
    Fs.mkdirSync(file ? dirname(path) : path, { recursive: true })
    if (byInode.has(file?.inode)) Fs.linkSync(byInode.get(file.inode), path)
    else if (file) {
      const { bytes, inode, mtime } = file
      Fs.writeFileSync(path, name.endsWith(".lock") ? `${bytes}`.replace(/"pid":\d+/g, '"pid":99999999') : bytes)
      Fs.utimesSync(path, mtime, (mtime.getTime() + 0.25) / 1000)
      byInode.set(inode, path)
    }
  }
}
