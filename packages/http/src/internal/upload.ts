import * as HttpBody from "@effect/platform/HttpBody"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { BodyError, Encoding, Typed } from "./payload.js"
import { makeTape } from "./tape.js"

/** A request body across the redirects and retries of one call. */
export interface Upload {
  readonly type: string
  /** The body for one sending. If it fails it runs `abort`, since NodeHttpClient would end the request as if whole. */
  readonly next: (abort: Effect.Effect<void>) => Effect.Effect<HttpBody.HttpBody, BodyError, Scope.Scope>
  readonly canRepeat: () => boolean
  /** Why the body failed while it was sent. Transports report that as a failure of their own. */
  readonly failure: () => BodyError | undefined
}

const bufferLimit = 256 * 1024

/** Decides how a payload is sent: from memory, anew from its source, or from one run of its Stream. */
export const makeUpload = (
  { type, payload }: Typed,
  { options, fail }: Encoding,
): Effect.Effect<Upload, never, Scope.Scope> =>
  Effect.gen(function* () {
    if (payload instanceof Uint8Array) {
      const next = () => Effect.succeed(HttpBody.uint8Array(payload, type))
      return { type, next, canRepeat: () => true, failure: () => undefined }
    }
    const { replayBuffer = 0, bufferBody = true, expectContinue = false } = options
    const record = makeTape(payload.stream, replayBuffer, () =>
      fail("its body cannot be read again; raise replayBuffer"),
    )
    const once = payload.replayable ? undefined : yield* record
    const mayBuffer = bufferBody && (payload.length ?? 0) <= bufferLimit
    let sentWhole = 0
    let failure: BodyError | undefined

    const next = (abort: Effect.Effect<void>) =>
      Effect.gen(function* () {
        const tape = once ?? (mayBuffer ? yield* record : undefined)
        const whole = tape && mayBuffer ? yield* tape.whole(bufferLimit) : undefined
        // A body that is held back goes as a Stream, which shows whether it was ever asked for.
        if (whole !== undefined && !expectContinue) {
          sentWhole = whole.length
          return HttpBody.uint8Array(whole, type)
        }
        const noted = Stream.tapError(tape?.play ?? payload.stream, (error) => {
          failure = error
          return abort
        })
        return HttpBody.stream(noted, type, whole?.length ?? payload.length)
      })

    const canRepeat = () => once === undefined || Math.max(sentWhole, once.played()) <= replayBuffer
    return { type, next, canRepeat, failure: () => failure }
  })
