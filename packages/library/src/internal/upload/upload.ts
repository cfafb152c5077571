import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Schedule from "effect/Schedule"
import * as Stream from "effect/Stream"
import { RommClient } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import { platformId } from "#client/shared/PlatformLookup"
import { isOlder } from "#client/shared/Versions"
import * as Retry from "#http/Retry"
import { countRetry } from "#http/shared/RequestMetrics"
import { exactly } from "#storage/shared/Bytes"
import * as Limits from "#storage/shared/Limits"
import type { Event, Options, Result, Source } from "../../Upload.js"
import { AlreadyExists, SourceChanged, Unconfirmed, Unsendable, type UploadError } from "../../UploadError.js"
import { sendChunk } from "./chunk.js"
import {
  anyFileSince,
  assemblyTime,
  cut,
  defaultChunkSize,
  isNameTaken,
  isServerFault,
  isSessionGone,
  problemOf,
  problemOnOlder,
  smallerChunkSize,
} from "./rules.js"
import { makeSessions } from "./session.js"

/** How often an upload starts from its first byte again because the server has lost it. */
const maxRestarts = 2

/** Uploads a source, and tells `emit` of all but its end. */
export const upload = <E, R>(
  source: Source<E, R>,
  options: Options,
  emit: (event: Event) => void,
): Effect.Effect<Result, E | UploadError, R | RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const context = yield* Effect.context<R>()
    const { platform, chunkSize = defaultChunkSize, idleTimeout = Limits.idleTimeout } = options
    const { size } = source
    // macOS spells é as e and an accent, which is outside Latin-1.
    const name = (options.name ?? source.name).normalize("NFC")
    const reason = problemOf(name, size, chunkSize)
    if (reason !== undefined) return yield* new Unsendable({ file: name, reason })
    const onOlder = problemOnOlder(name, size)
    if (onOlder !== undefined && isOlder(yield* romm.version, anyFileSince)) {
      return yield* new Unsendable({ file: name, reason: onOlder })
    }
    const result = { platform_id: typeof platform === "number" ? platform : yield* platformId(platform), name, size }

    const retrying = (error: RommError) =>
      Effect.sync(() => {
        countRetry()
        emit({ _tag: "Retrying", error })
      })
    const retriesOf = (isRetryable: (error: RommError) => boolean, times = Number.POSITIVE_INFINITY) =>
      Schedule.identity<RommError>().pipe(
        Schedule.whileInput(isRetryable),
        Schedule.zipLeft(Schedule.recurs(times)),
        Schedule.zipLeft(options.retry ?? Retry.backoff({ times: 12 })),
        Schedule.onDecision((error, { _tag }) => (_tag === "Continue" ? retrying(error) : Effect.void)),
      )
    const withRetries = <A, R2>(request: Effect.Effect<A, RommError, R2>) =>
      Effect.retry(request, retriesOf(Retry.isTransient))
    const sessions = makeSessions(romm, result, withRetries, options.assemblyTimeout ?? assemblyTime(size))

    const send = (upload_id: string, index: number, start: number, length: number) => {
      const bytes = Stream.suspend(() => source.read(start, start + length)).pipe(Stream.provideContext(context))
      return sendChunk({
        upload_id,
        index,
        length,
        bytes: exactly(bytes, length, () => new SourceChanged({ file: source.name })),
        idleTimeout,
        onSent: (sent) => emit({ _tag: "Progress", sent: start + sent, total: size }),
      }).pipe(Effect.retry(retriesOf(isServerFault, 3)), withRetries)
    }

    const session = Effect.fnUntraced(function* (count: number, length: number) {
      const id = yield* sessions.open(count)
      emit({ _tag: "Progress", sent: 0, total: size })
      for (let index = 0; index < count; index++) {
        const read = yield* send(id, index, index * length, Math.min(length, size - index * length))
        if (Either.isLeft(read)) return read
      }
      emit({ _tag: "Assembling" })
      // An older server looks for the name only at the start, and would replace a file that has arrived since.
      if (count > 1) yield* sessions.ensureAbsent
      return Either.right(yield* sessions.complete(id))
    }, Effect.scoped)

    const attempt = (chunkSize: number, restarts: number): ReturnType<typeof session> => {
      const { count, length } = cut(size, chunkSize)
      return Effect.catchAll(session(count, length), (error) => {
        const smaller = error._tag === "Rejected" && error.status === 413 ? smallerChunkSize(length) : undefined
        if (smaller !== undefined) return Effect.zipRight(retrying(error), attempt(smaller, restarts))
        return isSessionGone(error) && restarts < maxRestarts
          ? Effect.zipRight(retrying(error), attempt(chunkSize, restarts + 1))
          : Effect.fail(error)
      })
    }

    const conclude = (error: RommError): Effect.Effect<void, UploadError> => {
      if (isNameTaken(error)) return sessions.mayHaveCompleted() ? Effect.void : new AlreadyExists({ file: name })
      if (size === 0 && error._tag === "ValidationError") return new Unsendable({ file: name, reason: "Empty" })
      return Effect.fail(sessions.mayHaveCompleted() ? new Unconfirmed({ file: name, cause: error }) : error)
    }

    yield* Effect.matchEffect(attempt(chunkSize, 0), { onSuccess: (read) => read, onFailure: conclude })
    return result
  }).pipe(Effect.withSpan("Upload", { attributes: { size: source.size }, captureStackTrace: false }))
