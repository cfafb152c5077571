/** The provider of `file:`. */
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import * as NodePath from "@effect/platform-node/NodePath"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { DownloadManager } from "#download/DownloadManager"
import { BadReference, NotMonitorable } from "#media/MediaError"
import type { FitNames, Provider, Watching } from "#media/MediaProvider"
import { fold, localName, type NameRules, portable, posix, tagged } from "#storage/shared/Names"
import { probe } from "#storage/shared/NamesProbe"
import { pathOf, shownPath } from "../../shared/FileUri.js"
import { makeFolder } from "../storage/calls.js"
import { toMediaError } from "./fileErrors.js"
import { isTemporary, itemAt } from "./items.js"
import { write } from "./write.js"

/** Fits names to a disk as a download does: where case is ignored, all the names that collide get a tag. */
export const fitNamesTo =
  (rules: NameRules): FitNames =>
  (names) => {
    const byFoldedName = Arr.groupBy(rules.foldsCase ? names : [], (name) => `/${fold(name)}`)
    return names.map((name) => (byFoldedName[`/${fold(name)}`]?.[1] === undefined ? localName : tagged)(name, rules))
  }

const watchPath = (path: string, onName: (name: string | null) => void) =>
  Effect.acquireRelease(
    Effect.try({
      try: () => Fs.watch(path, (_, name) => onName(name)).on("error", () => onName(null)),
      catch: (error) => error as NodeJS.ErrnoException,
    }),
    (watcher) => Effect.sync(() => watcher.close()),
  ).pipe(
    Effect.asVoid,
    Effect.catchAll(({ code, message }) =>
      // The monitor lists the path next, and handles these errors there.
      ["ENOENT", "ENOTDIR", "EACCES", "EPERM", "ELOOP"].includes(code ?? "")
        ? Effect.void
        : new NotMonitorable({ uri: shownPath(path), detail: message }),
    ),
  )

// Not Node's recursive watch, which on Linux watches every file and loses one that is replaced by a rename.
const watch: Watching["watch"] = (uri, notify) =>
  Effect.gen(function* () {
    const path = yield* pathOf(uri)
    yield* watchPath(path, (name) => isTemporary(name ?? "") || notify())
    // A path's own watch dies with it, so the parent is watched to notice when the path is created again.
    yield* watchPath(
      Path.dirname(path),
      (name) => (name === null || fold(name) === fold(Path.basename(path))) && notify(),
    )
  })

/** Makes the provider. This does no I/O. */
export const makeFileProvider: Effect.Effect<Provider, never, DownloadManager> = Effect.map(
  DownloadManager,
  (manager) => ({
    name: "file",
    schemes: { file: { priority: 128, scannable: true } },
    direction: "both",
    queuesDownloads: true,
    monitor: { watch },
    locate: (uri) =>
      Effect.gen(function* () {
        const path = yield* pathOf(uri)
        return yield* Either.fromNullable(
          yield* itemAt(path),
          () => new BadReference({ uri: shownPath(path), reason: "NotFound" }),
        )
      }),
    write: (uri, file, options) => Effect.flatMap(pathOf(uri), (path) => write(manager, path, file, options)),
    makeDirectory: (uri) =>
      Effect.flatMap(pathOf(uri), (path) => Effect.mapError(makeFolder(path), toMediaError(path))),
    fitNames: (uri) =>
      Effect.flatMap(pathOf(uri), (path) =>
        probe(path).pipe(
          Effect.provide([NodeFileSystem.layer, NodePath.layer]),
          // A directory that takes no file may still hold some that do.
          Effect.orElseSucceed(() => (Path.sep === "/" ? posix : portable)),
          Effect.map(fitNamesTo),
        ),
      ),
  }),
)
