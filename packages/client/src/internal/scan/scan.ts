/** Starting, following and stopping a scan. Its events go to every client, and do not say whose scan they are of. */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Mailbox from "effect/Mailbox"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Tasks from "../../generated/Tasks.js"
import * as RommAuth from "../../RommAuth.js"
import * as RommClient from "../../RommClient.js"
import type { RommError } from "../../RommError.js"
import type { Event, Options, Services } from "../../Scan.js"
import { ScanError } from "../../ScanError.js"
import { type Connection, ScanSocket } from "../../ScanSocket.js"
import { SignInError } from "../../SignInError.js"
import { fixed } from "../../shared/FixedCredentials.js"
import type { UnknownPlatform } from "../../shared/PlatformLookup.js"
import { runInFinalizer } from "../../shared/RunInFinalizer.js"
import { methodFor, methodOf, placesOf, restSince } from "../../shared/ScanRequest.js"
import { isOlder } from "../../shared/Versions.js"
import { scanByToken } from "./byToken.js"
import { busy, eventOf, isLast, isOfScan } from "./events.js"
import { withFailures } from "./failures.js"

type Events = Stream.Stream<Event, ScanError | RommError>

const needsPassword = (what: string) =>
  new SignInError({
    reason: "Unsupported",
    message: `RomM needs a password login to ${what}: a token will not do. Set ROMM_USERNAME and ROMM_PASSWORD.`,
  })

/** A client and a socket's `connect`, both inside a new session, which ends with the scope. */
const signedIn = Effect.gen(function* () {
  const headers = yield* RommAuth.session
  const romm = yield* Effect.provideService(RommClient.make, RommAuth.RommAuth, fixed("session", headers))
  return { romm, connect: (yield* ScanSocket).connect(headers) }
})

const isScanning = (romm: RommClient.Service): Effect.Effect<boolean, RommError> =>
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
const stopTimeout = "4 seconds"

/** Reads a socket's events until the scope closes, whether or not anyone takes them. */
const listen = (romm: RommClient.Service, socket: Connection) =>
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

/** Starts a scan. With a password login, closing the scope stops it. */
export const runScan = (
  options: Options,
): Effect.Effect<Events, ScanError | UnknownPlatform | RommError, Services | Scope.Scope> =>
  Effect.gen(function* () {
    const method = yield* methodOf(options)
    const session = (yield* RommAuth.RommAuth).login === undefined ? undefined : yield* signedIn
    const romm = session?.romm ?? (yield* RommClient.make)
    const version = yield* romm.version
    if (session === undefined && isOlder(version, restSince)) return yield* needsPassword("start a scan before 5.4")
    const payload = { ...(yield* methodFor(version, method)), ...(yield* placesOf(romm, options)) }
    // RomM 4 would queue this scan, and we would take the other's events for its own.
    if (yield* isScanning(romm)) return yield* busy()
    if (session === undefined) return withFailures(yield* scanByToken(romm, payload), method.type)

    const socket = yield* session.connect
    const { events, stop } = yield* listen(romm, socket)
    yield* Effect.addFinalizer(() => runInFinalizer(stop))
    yield* socket.emit("scan", payload)
    return withFailures(events, method.type)
  })

/** Joins the scan that is under way. */
export const followScan: Effect.Effect<
  Events,
  ScanError | RommError,
  RommClient.RommClient | RommAuth.RommAuth | ScanSocket | Scope.Scope
> = Effect.gen(function* () {
  const romm = yield* RommClient.RommClient
  const { headers } = yield* (yield* RommAuth.RommAuth).credentials
  // Connecting first leaves no moment at which the scan could end unseen.
  const { events } = yield* listen(romm, yield* (yield* ScanSocket).connect(headers))
  if (yield* isScanning(romm)) return withFailures(events, undefined)
  return yield* new ScanError({ reason: "Idle", message: "No scan is under way. Start one." })
})

/** Stops the scan that is under way, if any. */
export const stopScan: Effect.Effect<boolean, ScanError | RommError, Services | Scope.Scope> = Effect.gen(function* () {
  if ((yield* RommAuth.RommAuth).login === undefined) return yield* needsPassword("stop a scan")
  const { connect, romm } = yield* signedIn
  if (!(yield* isScanning(romm))) return false
  const { events, stop } = yield* listen(romm, yield* connect)
  // The events hold the server's refusal, if there is one.
  yield* Effect.all([stop, Effect.timeoutOption(Stream.runDrain(events), stopTimeout)], { concurrency: 2 })
  return true
})
