/** A mirror's run: observe, pair, decide, apply. */
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Mailbox from "effect/Mailbox"
import * as Stream from "effect/Stream"
import type { Event, FirmwareOptions, Options, Plan, RunError, Services } from "../Mirror.js"
import { apply } from "./apply/apply.js"
import { type Decision, decide } from "./decide.js"
import { type Folder, lockFolder, readFolder } from "./folder.js"
import { ensureRoom } from "./guards/room.js"
import { refuseBrokenLink } from "./guards/vanishedFolder.js"
import { observe, type Report } from "./observe/observe.js"
import { pair } from "./pair.js"

type Events = Stream.Stream<Event, RunError, Services>

const span = ["Mirror.run", { captureStackTrace: false }] as const

/** The first three stages. */
const observeAndDecide = (folder: Folder, options: Options | FirmwareOptions, report: Report) =>
  observe(folder, options, report).pipe(Effect.map(pair), Effect.map(decide))

/** The progress of the first three stages, then their plan, and then the events of `next`. */
const planning = (folder: Folder, options: Options | FirmwareOptions, next: (decision: Decision) => Events): Events =>
  Effect.gen(function* () {
    const progress = yield* Mailbox.make<Event>()
    const deciding = yield* observeAndDecide(folder, options, (event) => progress.unsafeOffer(event)).pipe(
      Effect.ensuring(progress.end),
      Effect.forkScoped,
    )
    const rest = Effect.map(Fiber.join(deciding), (decision) =>
      Stream.concat(Stream.succeed<Event>({ _tag: "Planned", plan: decision.plan }), next(decision)),
    )
    return Stream.concat(Mailbox.toStream(progress), Stream.unwrap(rest))
  }).pipe(Stream.unwrapScoped)

/** The events of a run. A dry run ends after the plan, if that fits on the disk. */
export const sync = (options: Options | FirmwareOptions): Events =>
  Effect.gen(function* () {
    yield* refuseBrokenLink(options.directory)
    if (options.dryRun) {
      const folder = yield* readFolder(options)
      return planning(folder, options, (decision) => Stream.execute(ensureRoom(decision, folder.files)))
    }
    const folder = yield* lockFolder(options)
    return planning(folder, options, (decision) => apply(decision, folder, options))
  }).pipe(Stream.unwrapScoped, Stream.withSpan(...span))

/** The plan of a run, without its events. */
export const plan = (options: Options): Effect.Effect<Plan, RunError, Services> =>
  readFolder(options).pipe(
    Effect.flatMap((folder) => observeAndDecide(folder, options, () => {})),
    Effect.map(({ plan }) => plan),
    Effect.withSpan(...span),
  )
