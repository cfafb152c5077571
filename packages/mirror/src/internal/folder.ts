/** Opening a mirrored folder: its lock, its ledger for one server, and the names that its disk can hold. */
import { Path } from "@effect/platform/Path"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import type * as Scope from "effect/Scope"
import { RommConfig } from "#client/RommConfig"
import type { Target } from "#library/Library"
import { makePlanner, type Planner } from "#library/shared/FilePlan"
import { Disk } from "#storage/shared/Disk"
import { ifRoom } from "#storage/shared/FileErrors"
import { fingerprint32 } from "#storage/shared/Fingerprint"
import * as FreeSpace from "#storage/shared/FreeSpace"
import * as Ledger from "#storage/shared/Ledger"
import * as Lock from "#storage/shared/Lock"
import type { NameRules } from "#storage/shared/Names"
import { DiskFull } from "#storage/shared/StorageError"
import type { Options, RunError, Services } from "../Mirror.js"
import { MirrorError } from "../MirrorError.js"
import { type Files, makeFiles } from "./files.js"
import { recover } from "./recover.js"

/** A file in a mirror's ledger. Its `edition` is the `serverVersion` of the `DesiredFile` that it matched. */
export interface Entry extends Ledger.Entry {
  readonly size: number
  /** Absent for firmware. */
  readonly rom?: number | undefined
}

/** A folder that can be observed. */
export interface Folder {
  readonly files: Files
  readonly planner: Planner
  readonly rules: NameRules
  readonly entries: ReadonlyMap<string, Entry>
  /** Takes files that hashing has shown to be right, so that no later run need hash them again. */
  readonly remember: (entries: ReadonlyArray<Entry>) => ReturnType<Ledger.Ledger<Entry>["record"]>
  /** Whether a quick listing may be stored in `.romm`. */
  readonly storesListing: boolean
}

/** A folder that a plan can be applied to. */
export interface WritableFolder extends Folder {
  readonly ledger: Ledger.Ledger<Entry>
  /** The time to give downloaded files. It lies before the observation, so no file that was missed there can have it. */
  readonly mtime: number
  /** Set on a disk that is too full for a lock or a probe. Pruning comes first, and then this locks if there is room. */
  readonly lockLate: Effect.Effect<void, RunError, Disk> | undefined
}

const isHeader = Schema.is(
  Schema.Struct({
    format: Schema.Literal("romm-effect/mirror"),
    server: Schema.String,
    names: Schema.Struct({
      windows: Schema.Boolean,
      foldsCase: Schema.Boolean,
      changesCase: Schema.optional(Schema.Boolean),
      maxBytes: Schema.Int,
    }),
  }),
)

const load = Effect.fnUntraced(function* (directory: string) {
  const server = (yield* RommConfig).baseUrl
  const planner = yield* makePlanner
  const contents = yield* Ledger.read<Entry>({
    name: "romm-effect/mirror",
    file: (yield* Path).join(directory, ".romm", `mirror-${fingerprint32(server)}.jsonl`),
    folder: directory,
    isDisposable: (header) => !isHeader(header) || header.server !== server,
    isEntry: (line: Ledger.Entry & { readonly rom?: unknown }): line is Entry =>
      line.size !== undefined && (line.rom === undefined || typeof line.rom === "number"),
  }).pipe(
    Effect.catchTag(
      "Unusable",
      ({ file, problem }) => new MirrorError({ reason: "State", message: `Cannot use ${file}: ${problem}.` }),
    ),
  )
  const rules = isHeader(contents.header) ? contents.header.names : undefined
  const lastRules = yield* planner.rulesOf({ directory, names: "posix", rules })
  const folder = { files: yield* makeFiles(directory), planner, entries: contents.entries }
  return { folder, contents, server, lastRules }
})

/** Opens a folder without writing to it. A probe would write, so the name rules are those that the last run found. */
export const readFolder = ({ directory: given, names = "auto" }: Target): Effect.Effect<Folder, RunError, Services> =>
  Effect.gen(function* () {
    const directory = (yield* Path).resolve(given)
    const { folder, lastRules } = yield* load(directory)
    const rules = names === "auto" ? lastRules : yield* folder.planner.rulesOf({ directory, names })
    return { ...folder, rules, remember: () => Effect.void, storesListing: false }
  })

/** Opens a folder, and keeps other mirrors out of it until the scope closes, whatever their server. */
export const lockFolder = (
  options: Target & Pick<Options, "prune">,
): Effect.Effect<WritableFolder, RunError, Services | Scope.Scope> =>
  Effect.gen(function* () {
    const { join, resolve } = yield* Path
    const directory = resolve(options.directory)
    const mtime = Ledger.datedBack(yield* Clock.currentTimeMillis)
    const lockFile = join(directory, ".romm", "mirror.lock")
    const wasKilled = yield* Effect.match((yield* Disk).stat(lockFile), { onSuccess: Boolean, onFailure: () => false })
    const lock = yield* Lock.folder(directory, lockFile)
    const { contents, folder, lastRules, server } = yield* load(directory)
    yield* recover(folder.files, contents, wasKilled)
    const probed = yield* ifRoom(folder.planner.rulesOf({ directory, names: options.names }))

    // With no room even for a lock or a probe, only pruning can help. It needs neither.
    const isFull = !lock.isHeld() || Option.isNone(probed)
    const noRoom = new DiskFull({ directory, needed: (yield* FreeSpace.limits(directory)).cluster })
    if (isFull && (!options.prune || contents.header === undefined)) return yield* noRoom

    const rules = Option.getOrElse(probed, () => lastRules)
    const { changesCase, foldsCase, maxBytes, windows } = rules
    const ledger = yield* Ledger.open(contents, { server, names: { windows, foldsCase, changesCase, maxBytes } })
    return {
      ...{ ...folder, rules, remember: ledger.record, storesListing: !isFull },
      ...{ ledger, mtime, lockLate: isFull ? lock.confirm : undefined },
    }
  })
