/** Signing in, connecting, and connecting again. */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Schedule from "effect/Schedule"
import * as Stream from "effect/Stream"
import { NetworkError } from "#http/HttpError"
import * as Retry from "#http/Retry"
import type { Event, Options, Services } from "../../Events.js"
import * as Users from "../../generated/Users.js"
import * as RommAuth from "../../RommAuth.js"
import * as RommClient from "../../RommClient.js"
import type { RommError } from "../../RommError.js"
import type { ScanError } from "../../ScanError.js"
import { type Message, ScanSocket } from "../../ScanSocket.js"
import { SignInError } from "../../SignInError.js"
import { fixed } from "../../shared/FixedCredentials.js"
import { makeDecode } from "./decode.js"

// The socket knows its user only by a session. Without one it still gets what is sent to everyone.
const anyHeaders = RommAuth.session.pipe(
  Effect.catchIf(
    (error) => error._tag === "SignInError" && error.reason === "Unsupported",
    () => Effect.flatMap(RommAuth.RommAuth, ({ credentials }) => Effect.map(credentials, ({ headers }) => headers)),
  ),
)

// RomM accepts anyone's socket, and then just sends it no log.
const adminHeaders = Effect.gen(function* () {
  const headers = yield* RommAuth.session
  const romm = yield* Effect.provideService(RommClient.make, RommAuth.RommAuth, fixed("session", headers))
  if ((yield* romm.call(Users.me()))?.role === "admin") return headers
  const message = "RomM sends its log only to administrators. Sign in as one, or do without `logs`."
  return yield* new SignInError({ reason: "Forbidden", message })
})

const asNetworkError =
  (reason: NetworkError["reason"]) =>
  ({ message }: ScanError): NetworkError =>
    new NetworkError({ request: "Listening for events", reason, detail: message.replace(/\.$/, "") })

/** The events of every connection, with the gaps between them marked. */
export const listen = (options: Options): Stream.Stream<Event, RommError, Services> =>
  Effect.gen(function* () {
    const socket = yield* ScanSocket
    const retry = yield* Schedule.driver(options.retry ?? Retry.backoff({ times: Number.POSITIVE_INFINITY }))
    const decode = makeDecode()

    // One event that a newer server has changed must not end the others.
    const eventOf = (message: Message): Option.Option<Effect.Effect<Option.Option<Event>>> =>
      Option.map(
        Option.fromNullable(decode(message)),
        Either.match({
          onLeft: () => Effect.as(Effect.logWarning(`Skipped an unreadable ${message[0]} event.`), Option.none()),
          onRight: (event) =>
            Effect.succeed(event._tag === "Log" && !options.logs ? Option.none() : Option.some(event)),
        }),
      )

    const connection: Stream.Stream<Event, RommError, Services> = Effect.gen(function* () {
      const headers = yield* options.logs ? adminHeaders : anyHeaders
      const { messages } = yield* Effect.mapError(socket.connect(headers), asNetworkError("Connect"))
      yield* retry.reset
      return messages.pipe(
        Stream.mapError(asNetworkError("Dropped")),
        Stream.filterMapEffect(eventOf),
        Stream.filterMap((event) => event),
        (events) => Stream.concat(Stream.succeed<Event>({ _tag: "Connected" }), events),
      )
    }).pipe(Stream.unwrapScoped)

    const gap = (error: RommError): Stream.Stream<Event, RommError> =>
      Stream.concat(
        Stream.succeed<Event>({ _tag: "Disconnected", error }),
        Stream.execute(Effect.mapError(retry.next(error), () => error)),
      )

    return connection.pipe(
      Stream.catchAll((error) => (Retry.isTransient(error) ? gap(error) : Stream.fail(error))),
      Stream.forever,
    )
  }).pipe(Stream.unwrap)
