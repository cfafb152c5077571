/** Listening to a scan. Its events go to every client, and do not say whose scan they are of. */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Mailbox from "effect/Mailbox"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Tasks from "../../generated/Tasks.js"
import type { Service as Client } from "../../RommClient.js"
import type { RommError } from "../../RommError.js"
import type { Event } from "../../Scan.js"
import { ScanError } from "../../ScanError.js"
import type { Connection } from "../../ScanSocket.js"
import { eventOf, isLast, isOfScan } from "./events.js"

export const isScanning = (romm: Client): Effect.Effect<boolean, RommError> =>
  Effect.map(romm.call(Tasks.listStatuses()), (tasks) =>
    tasks.some(
      ({ status, task_name, task_type }) =>
        (status === "queued" || status === "started") &&
        (task_type === "scan" || /scan_(library|platforms)/.test(task_name)),
    ),
  )

/** Hashing one large ROM is silent for minutes, so after this much silence the server is asked whether it still scans. */
const pollInterval = "10 seconds"

/** How long a stop is waited for. A scan takes notice of one only between two ROMs. */
export const stopTimeout = "4 seconds"

interface Listener {
  readonly events: Stream.Stream<Event, ScanError>
  readonly stop: Effect.Effect<unknown>
}

/** Reads a socket's events until the scope closes, whether or not anyone takes them. */
export const listen = (romm: Client, socket: Connection): Effect.Effect<Listener, never, Scope.Scope> =>
  Effect.gen(function* () {
    const events = yield* Mailbox.make<Event, ScanError>()
    const ended = yield* Deferred.make<void>()
    const begun = yield* Effect.makeLatch()
    let received = 0

    const read = socket.messages.pipe(
      Stream.filter(isOfScan),
      Stream.takeUntil(isLast),
      Stream.runForEach((message) => {
        received++
        begun.unsafeOpen()
        if (isLast(message)) Deferred.unsafeDone(ended, Effect.void)
        return Effect.flatMap(eventOf(message), (event) => (event === undefined ? Effect.void : events.offer(event)))
      }),
    )

    // A worker that dies, and a scan cancelled while it is queued, end without an event.
    const failWhenGone = Effect.gen(function* () {
      for (let idlePolls = 0; idlePolls < 2; ) {
        const before = received
        yield* Effect.sleep(pollInterval)
        const isGone = received === before && !(yield* Effect.orElseSucceed(isScanning(romm), () => true))
        idlePolls = isGone ? idlePolls + 1 : 0
      }
      const message = "The scan ended on the server without a report. The server's log says why."
      return yield* new ScanError({ reason: "Failed", message })
    })

    yield* Effect.raceFirst(read, failWhenGone).pipe(
      Effect.tapError(({ reason }) => (reason === "Unreadable" ? Effect.void : Deferred.succeed(ended, undefined))),
      Mailbox.into(events),
      Effect.forkScoped,
    )

    // Once it has ended, the scan that a stop would hit is somebody else's.
    const askToStop = Effect.unlessEffect(socket.emit("scan:stop"), Deferred.isDone(ended))
    // The server needs the connection to know who asked, and confirms only by ending the scan. So the socket stays open until then.
    const stop = Effect.gen(function* () {
      const mayBeQueued = received === 0
      yield* askToStop
      // RomM 4 ignores a stop for a scan that no worker has taken yet.
      if (mayBeQueued) yield* Effect.zipRight(begun.await, askToStop)
      return yield* Effect.never
    }).pipe(Effect.raceFirst(Deferred.await(ended)), Effect.timeoutOption(stopTimeout))

    return { events: Mailbox.toStream(events), stop }
  })
