/** A scan started by `POST /api/tasks/scan`. Its task tells how it ends, and the socket, if it can be had, the rest. */
import * as Effect from "effect/Effect"
import * as Mailbox from "effect/Mailbox"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Tasks from "../../generated/Tasks.js"
import { RommAuth } from "../../RommAuth.js"
import type { Service as Client } from "../../RommClient.js"
import type { RommError } from "../../RommError.js"
import type { Event } from "../../Scan.js"
import { ScanError } from "../../ScanError.js"
import { ScanSocket } from "../../ScanSocket.js"
import type { Method, Places } from "../../shared/ScanRequest.js"
import { pollTask } from "../pollTask.js"
import { busy, eventOf, isLast, isOfScan } from "./events.js"

/** A proxy that swallows WebSockets must not hold up the scan. */
const connectTimeout = "5 seconds"

/** How long the socket's last events get, once the task has ended. */
const lastEventsTimeout = "2 seconds"

const failed = (message: string) => new ScanError({ reason: "Failed", message })

const refusalOf = (error: RommError): ScanError | RommError => {
  if (error._tag === "Conflict") return busy()
  return error._tag === "ServerError" && /worker/i.test(error.detail ?? "")
    ? failed("The server has no worker to run a scan. Restart RomM, or start its worker.")
    : error
}

const statsOf = (task: Tasks.TaskStatus) => (task.task_type === "scan" && task.meta.scan_stats) || undefined

/** Starts a scan, and follows it until the scope closes. A token cannot stop it. */
export const scanByToken = (
  romm: Client,
  body: Method & Places,
): Effect.Effect<
  Stream.Stream<Event, ScanError | RommError>,
  ScanError | RommError,
  RommAuth | ScanSocket | Scope.Scope
> =>
  Effect.gen(function* () {
    const { headers } = yield* (yield* RommAuth).credentials
    const socket = yield* (yield* ScanSocket).connect(headers).pipe(Effect.timeout(connectTimeout), Effect.option)
    const { task_id } = yield* Effect.mapError(romm.call(Tasks.scan({ body })), refusalOf)
    const events = yield* Mailbox.make<Event, ScanError | RommError>()
    let isHearing = false

    const bySocket = (Option.isSome(socket) ? socket.value.messages : Stream.never).pipe(
      Stream.filter(isOfScan),
      Stream.takeUntil(isLast),
      Stream.runForEach((message) => {
        isHearing = true
        return Effect.flatMap(eventOf(message), (event) => (event === undefined ? Effect.void : events.offer(event)))
      }),
      Effect.catchIf(
        ({ reason }) => reason === "Disconnected" || reason === "Unreadable",
        () => {
          isHearing = false
          return Effect.never
        },
      ),
    )

    const byTask = Effect.gen(function* () {
      const task = yield* pollTask(romm, task_id, (task) => {
        const stats = statsOf(task)
        if (stats !== undefined && !isHearing) events.unsafeOffer({ _tag: "Progress", stats })
      })
      if (isHearing) yield* Effect.sleep(lastEventsTimeout)
      const stats = statsOf(task)
      if (task.status === "finished" && stats !== undefined) return yield* events.offer({ _tag: "Done", stats })
      return yield* failed(`The scan ended as ${task.status}, without a report. The server's log says why.`)
    })

    yield* Effect.raceFirst(bySocket, byTask).pipe(Mailbox.into(events), Effect.forkScoped)
    return Mailbox.toStream(events)
  })
