/**
 * `mirrors.json`, beside the settings: the folders that `romm mirror --prune` keeps. A mirror's own state lies in its
 * folder, so only this can tell an empty mount point from a new folder.
 */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { decodeText, readNamed } from "#client/shared/SmallFile"
import type { MirrorError } from "#mirror/MirrorError"
import { emptyFolder } from "#mirror/shared/Refusals"
import { settingsPaths } from "#node/shared/SettingsPaths"
import { Disk } from "#storage/shared/Disk"

const Stored = Schema.parseJson(Schema.Struct({ version: Schema.Literal(1), folders: Schema.Array(Schema.String) }))

const maxFolders = 100

/** A folder of fewer games than this is quickly filled again. */
const minGames = 5

const file = Effect.zipWith(settingsPaths, Path, ({ ours }, { dirname, join }) => join(dirname(ours), "mirrors.json"))

const read = file.pipe(
  Effect.flatMap(readNamed),
  Effect.flatMap(decodeText),
  Effect.flatMap(Schema.decode(Stored)),
  Effect.match({ onSuccess: ({ folders }) => folders, onFailure: (): ReadonlyArray<string> => [] }),
)

/** Whether a folder is empty or, if it is missing, the nearest one above it is. */
const isEmpty = (folder: string): Effect.Effect<boolean, never, FileSystem | Path> =>
  Effect.gen(function* () {
    const parent = (yield* Path).dirname(folder)
    const names = yield* Effect.option((yield* FileSystem).readDirectory(folder))
    return names._tag === "Some" ? names.value.length === 0 : parent !== folder && (yield* isEmpty(parent))
  })

/** Fails if a folder that held games now looks like an empty mount point. */
export const refuseUnmounted = (directory: string): Effect.Effect<void, MirrorError, FileSystem | Path> =>
  Effect.gen(function* () {
    const folder = (yield* Path).resolve(directory)
    if ((yield* isEmpty(folder)) && (yield* read).includes(folder)) {
      return yield* emptyFolder(`${folder} held a mirror, and now holds nothing`)
    }
  })

/** Notes a folder that is to hold this many games. A failure costs only the check. */
export const note = (directory: string, games: number): Effect.Effect<void, never, Disk | FileSystem | Path> =>
  Effect.gen(function* () {
    const [folder, folders] = [(yield* Path).resolve(directory), yield* read]
    if (games < minGames || folders.includes(folder)) return
    const text = yield* Schema.encode(Stored)({ version: 1, folders: [...folders, folder].slice(-maxFolders) })
    yield* (yield* Disk).writeAtomic(yield* file, text)
  }).pipe(Effect.ignore)
