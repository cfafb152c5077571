/** Supplies a request's body each time that the request is sent. */
import * as HttpBody from "@effect/platform/HttpBody"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { BodyError, Encoding, TypedPayload } from "./payload.js"
import { makeReplayBuffer } from "./replayBuffer.js"

/** A request body across the redirects and retries of one call. */
export interface Upload {
  readonly type: string
  /** The body for one request. If it fails it runs `abort`, or NodeHttpClient would end the request as if complete. */
  readonly next: (abort: Effect.Effect<void>) => Effect.Effect<HttpBody.HttpBody, BodyError, Scope.Scope>
  readonly canRepeat: () => boolean
  /** Why the body failed while it was sent. Transports report that as a failure of their own. */
  readonly failure: () => BodyError | undefined
}

const bufferLimit = 256 * 1024

/** Decides how a payload is sent: from memory, anew from its source, or from one run of its Stream. */
export const makeUpload = (
  { type, payload }: TypedPayload,
  { options, fail }: Encoding,
): Effect.Effect<Upload, never, Scope.Scope> =>
  Effect.gen(function* () {
    if (payload instanceof Uint8Array) {
      const next = () => Effect.succeed(HttpBody.uint8Array(payload, type))
      return { type, next, canRepeat: () => true, failure: () => undefined }
    }
    const { replayBuffer = 0, bufferBody = true, expectContinue = false } = options
    const makeBuffer = makeReplayBuffer(payload.stream, replayBuffer, () =>
      fail("its body cannot be read again; raise replayBuffer"),
    )
    const oneShot = payload.replayable ? undefined : yield* makeBuffer
    const mayBuffer = bufferBody && (payload.length ?? 0) <= bufferLimit
    let sentWhole = 0
    let failure: BodyError | undefined

    const next = Effect.fnUntraced(function* (abort: Effect.Effect<void>) {
      const buffer = oneShot ?? (mayBuffer ? yield* makeBuffer : undefined)
      const whole = buffer && mayBuffer ? yield* buffer.collectUpTo(bufferLimit) : undefined
      // With Expect: 100-continue the body stays a Stream, so that `emitted` shows whether it was ever sent.
      if (whole !== undefined && !expectContinue) {
        sentWhole = whole.length
        return HttpBody.uint8Array(whole, type)
      }
      const watched = Stream.tapError(buffer?.stream ?? payload.stream, (error) => {
        failure = error
        return abort
      })
      return HttpBody.stream(watched, type, whole?.length ?? payload.length)
    })

    const canRepeat = () => oneShot === undefined || Math.max(sentWhole, oneShot.emitted()) <= replayBuffer
    return { type, next, canRepeat, failure: () => failure }
  })
