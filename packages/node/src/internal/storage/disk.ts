/** The `Disk` service and the system calls of `Publish`, on Node. */
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import { clip, sizeOf } from "#storage/shared/Bytes"
import type * as Disk from "#storage/shared/Disk"
import { orAfter } from "#storage/shared/FileErrors"
import * as Publish from "#storage/shared/Publish"
import { call, descriptor, makeFolder, unlink } from "./calls.js"
import { lock } from "./lock.js"
import { freeSpace, limits } from "./volume.js"

export const fileOf = (path: string, fd: number): Disk.File => {
  const write: Disk.File["write"] = (position, chunks) =>
    Effect.flatMap(
      call<number>("write", path, (done) => Fs.writev(fd, chunks, position, done)),
      // A disk that fills up takes part of a write, and reports the error on the next.
      (written) =>
        written < sizeOf(chunks) ? write(position + written, clip(chunks, 0, [written, Infinity])) : Effect.void,
    )
  return {
    write,
    read: (position, buffer) =>
      Effect.map(
        call<number>("read", path, (done) => Fs.read(fd, buffer, 0, buffer.length, position, done)),
        (length) => buffer.subarray(0, length),
      ),
    flush: call("flush", path, (done) => Fs.fdatasync(fd, done)),
  }
}

/** Never opens what is there already: it could be a link to somewhere else, or have looser permissions. */
const create = (path: string, mode?: number) => orAfter(descriptor(path, "wx+", mode), "AlreadyExists", unlink(path))

const open: Disk.Service["open"] = (path, mode) =>
  Effect.map(mode === "create" ? create(path) : descriptor(path, mode === "read" ? "r" : "r+"), (fd) =>
    fileOf(path, fd),
  )

const stat: Disk.Service["stat"] = (path) =>
  call<Disk.Info | undefined>("stat", path, (done) =>
    Fs.stat(path, (error, stats) =>
      error
        ? done(error.code === "ENOENT" ? null : error)
        : done(null, { isFile: stats.isFile(), size: stats.size, links: stats.nlink }),
    ),
  )

const list = (directory: string) =>
  Effect.map(
    call<Array<Fs.Dirent>>("readDirectory", directory, (done) => Fs.readdir(directory, { withFileTypes: true }, done)),
    (entries) =>
      entries.map(
        (entry): Disk.Listed => ({
          name: entry.name,
          type: entry.isDirectory() ? "folder" : entry.isSymbolicLink() ? "link" : "other",
        }),
      ),
  )

export const publisher: Publish.Publisher = Publish.fromSystemCalls({
  path: Path,
  create: (path, mode) => Effect.map(create(path, mode), (fd) => fileOf(path, fd)),
  createExclusive: (path) => Effect.scoped(descriptor(path, "wx")),
  link: (from, to) => call("link", to, (done) => Fs.link(from, to, done)),
  rename: (from, to) => call("rename", to, (done) => Fs.rename(from, to, done)),
  remove: unlink,
  makeFolder,
  flushFolder: (folder) =>
    Effect.scoped(Effect.flatMap(descriptor(folder, "r"), (fd) => call("flush", folder, (done) => Fs.fsync(fd, done)))),
})

const writeAtomic: Disk.Service["writeAtomic"] = (path, data, options) =>
  publisher.write(path, data, { mode: options?.mode, staged: options?.temporary })

const removeEmptyFolder = (directory: string) => call("remove", directory, (done) => Fs.rmdir(directory, done))

export const disk: Disk.Service = { open, stat, list, freeSpace, limits, lock, writeAtomic, unlink, removeEmptyFolder }
