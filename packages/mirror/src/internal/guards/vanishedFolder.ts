/** Refuses to fill a folder whose files are on a card that is not mounted, as far as the folder itself can tell. */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import { MirrorError } from "../../MirrorError.js"
import { emptyFolder } from "../../shared/Refusals.js"
import { byGame, platformFolderOf } from "../entries.js"
import type { Folder } from "../folder.js"

/** Someone who deletes fewer games than this may just want them fetched again. */
const manyGames = 10

/** The link that leads nowhere, at this path or above it. */
const brokenLinkAt = (path: string): Effect.Effect<string | undefined, never, FileSystem | Path> =>
  Effect.gen(function* () {
    const [fs, { dirname }] = [yield* FileSystem, yield* Path]
    if (path === dirname(path) || (yield* Effect.isSuccess(fs.stat(path)))) return undefined
    return (yield* Effect.isSuccess(fs.readLink(path))) ? path : yield* brokenLinkAt(dirname(path))
  })

/** No option helps here, since no folder can be made through such a link. */
export const refuseBrokenLink = (directory: string): Effect.Effect<void, MirrorError, FileSystem | Path> =>
  Effect.gen(function* () {
    const link = yield* brokenLinkAt((yield* Path).resolve(directory))
    if (link === undefined) return
    const message = `The link ${link} leads nowhere. Is the card mounted? Mount it, or mend the link.`
    return yield* new MirrorError({ reason: "State", message })
  })

/** Fails if a platform's folder is a broken link, or if the ledger lists many games and none is there. */
export const refuseVanishedFiles = ({ entries, files }: Folder): Effect.Effect<void, MirrorError, FileSystem | Path> =>
  Effect.gen(function* () {
    for (const folder of new Set(Array.from(entries.keys(), platformFolderOf))) {
      const link = yield* brokenLinkAt(files.absolute(folder))
      if (link !== undefined) return yield* emptyFolder(`The link ${link} leads nowhere`)
    }
    if (yield* Effect.exists(entries.keys(), files.isThere)) return
    const { length } = byGame(entries.values())
    if (length >= manyGames) return yield* emptyFolder(`All ${length} games that were in ${files.directory} are gone`)
  })
