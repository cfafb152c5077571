import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { RommClient } from "#client/RommClient"
import { RommConfig } from "#client/RommConfig"
import type { Batch, Job } from "#download/DownloadJob"
import { DownloadManager, type Resolver } from "#download/DownloadManager"
import { extend } from "#storage/shared/Extend"
import type { Downloads, File, Outcome, Planned, Queueing, Service, Services, Target } from "../Library.js"
import type { MissingOnServer } from "../LibraryError.js"
import { type Keep, makePlanner } from "../shared/FilePlan.js"
import { makeRemotes } from "../shared/RemoteFile.js"
import { isSaveAmong } from "../shared/SaveFiles.js"

const whySkipped = ({ request }: Planned): MissingOnServer | undefined =>
  Either.isLeft(request) && request.left._tag === "MissingOnServer" && request.left.reason ? request.left : undefined

const withoutSkipped = (plan: ReadonlyArray<Planned>) => plan.filter((planned) => !whySkipped(planned))

/** The handle of a plan, given the batch that holds its requests in order. */
const downloadsOf = (
  whole: ReadonlyArray<Planned>,
  kept: ReadonlyArray<File>,
  { jobs, ...batch }: Batch,
): Downloads => {
  const plan = withoutSkipped(whole)
  const filesOf = new Map<Job, ReadonlyArray<File>>()
  let position = 0
  const files = plan.map(({ file, request }) => {
    const job = Either.isRight(request) ? jobs[position++] : undefined
    if (job !== undefined) filesOf.set(job, [...(filesOf.get(job) ?? []), file])
    return extend(file, { job })
  })
  const refused = plan.flatMap(({ file, request }) => (Either.isLeft(request) ? { file, error: request.left } : []))

  return {
    ...batch,
    files,
    kept,
    skipped: whole.flatMap((planned) => whySkipped(planned) ?? []),
    outcomes: Stream.concat(
      Stream.fromIterable(refused.map(({ error, file }): Outcome => ({ file, result: Either.left(error) }))),
      Stream.mapConcat(batch.outcomes, ({ job, result }) => filesOf.get(job)?.map((file) => ({ file, result })) ?? []),
    ),
    await: Effect.tap(batch.await, () => refused[0]?.error),
  }
}

/** Puts a server's plans on the manager's queue. */
export const makeLibrary: Effect.Effect<Service, never, Services> = Effect.gen(function* () {
  const romm = yield* RommClient
  const config = yield* RommConfig
  const manager = yield* DownloadManager
  const fs = yield* FileSystem
  const path = yield* Path
  const remotes = makeRemotes(romm, config.baseUrl)
  const planner = yield* makePlanner

  const withRequest = ({ directory }: Target): Keep<Planned> => {
    const keepReplaced = { directory: path.resolve(directory) }
    return (file, listing) => ({
      file,
      request: Either.map(listing, (each) => ({
        ...remotes.request(each),
        destination: file.path ?? "",
        keepReplaced,
      })),
    })
  }

  /** Takes out of a plan the saves that are in the folder already, since the player may have played on with them. */
  const sparingSaves = Effect.fnUntraced(function* (whole: ReadonlyArray<Planned>) {
    const isSave = isSaveAmong(() => whole.map(({ file }) => file.name))
    const saves = whole.flatMap(({ file, request }) => (Either.isRight(request) && isSave(file.name) ? file : []))
    const kept = new Set(yield* Effect.filter(saves, (file) => Effect.isSuccess(fs.stat(file.path ?? ""))))
    return { plan: whole.filter(({ file }) => !kept.has(file)), kept: [...kept] }
  })

  const queue = ({ connections, force, paused, priority, verify }: Queueing) =>
    Effect.fnUntraced(function* (whole: ReadonlyArray<Planned>) {
      const { kept, plan } = yield* sparingSaves(whole)
      const requests = Arr.getRights(plan.map(({ request }) => request))
      const queueing = { connections, force, paused, priority, verify }
      return downloadsOf(plan, kept, yield* manager.addAll(requests.map((request) => extend(request, queueing))))
    })

  // A stored job that does not say where to keep what it replaces keeps it in its own folder.
  const resolver: Resolver = {
    name: remotes.resolver.name,
    resolve: (job) =>
      Option.map(remotes.resolver.resolve(job), (made) => ({
        ...made,
        keepReplaced: job.keepReplaced ?? { directory: path.dirname(job.destination) },
      })),
  }

  return {
    plan: (roms, options) =>
      planner.roms(roms, options, withRequest(options)).pipe(
        Effect.flatMap(sparingSaves),
        Effect.map(({ plan }) => withoutSkipped(plan)),
      ),
    download: (roms, options) => Effect.flatMap(planner.roms(roms, options, withRequest(options)), queue(options)),
    downloadFirmware: (options) => Effect.flatMap(planner.firmware(options, withRequest(options)), queue(options)),
    restore: (options) => manager.restore({ ...options, resolver }),
  }
})
