/**
 * A `RommClient` that answers from functions, one for each endpoint, with no server, sockets or retries.
 *
 * @example
 * import { Effect } from "effect"
 * import { RommClient, Roms } from "romm-effect"
 * import { Fixtures, MockClient } from "romm-effect/testing"
 *
 * const RommTest = MockClient.layer([MockClient.on(Roms.get, ({ id }) => Fixtures.detailedRom({ id, name: "Moth" }))])
 *
 * const name = RommClient.call(Roms.get({ id: 7 })).pipe(
 *   Effect.map((rom) => rom.name),
 *   Effect.provide(RommTest),
 * )
 */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Roms from "#client/generated/Roms"
import { RommClient, type Service } from "#client/RommClient"
import type { RommError } from "#client/RommError"
import type * as Endpoint from "#http/Endpoint"
import type * as HttpResponse from "#http/HttpResponse"

/** How one endpoint is answered. Make it with {@link on}. */
export interface Handler {
  /** The endpoint's name, such as `Roms.get`. */
  readonly name: string
  readonly answer: (input: unknown) => Effect.Effect<unknown, RommError>
}

/** What the mock says of its server. */
export interface Options {
  /** Default: `"5.2.0"`. */
  readonly version?: string | undefined
}

/** Answers an endpoint, one of ours or of your own, with its result or with an Effect that may fail as a call does. */
export const on = <Input, A, R>(
  definition: Endpoint.Definition<Input, A, R>,
  answer: (input: NoInfer<Input>) => NoInfer<A> | Effect.Effect<NoInfer<A>, RommError>,
): Handler => ({
  name: definition.name,
  answer: (input) =>
    Effect.suspend(() => {
      // The client gives a handler only the inputs of the definition of its name.
      const result = answer(input as Input)
      return Effect.isEffect(result) ? (result as Effect.Effect<A, RommError>) : Effect.succeed(result)
    }),
})

const unanswered = (what: string, remedy: string): Effect.Effect<never> =>
  Effect.dieMessage(`The mock client has no answer for ${what}. ${remedy}`)

/**
 * Makes the service. Of two handlers for one endpoint the later wins, and a call without one is a defect, so that no
 * `catchAll` in the code under test hides it.
 */
export const make = (handlers: Iterable<Handler>, options: Options = {}): Service => {
  const answers = new Map(Array.from(handlers, ({ name, answer }) => [name, answer]))

  const call: Service["call"] = <A, R>({ name, input }: Endpoint.Endpoint<A, R>) =>
    // `on` has checked the answer against the definition of this name.
    (answers.get(name)?.(input ?? {}) as Effect.Effect<A, RommError> | undefined) ??
    unanswered(name, "Add one with MockClient.on.")

  const roms: Service["roms"] = (filter, { pageSize: limit = 250 } = {}) =>
    Stream.paginateChunkEffect(0, (offset) =>
      Effect.map(call(Roms.list({ ...filter, limit, offset })), ({ items, total }) => {
        const next = offset + items.length
        const hasMore = items.length > 0 && (total === null ? items.length === limit : next < total)
        return [Chunk.fromIterable(items), hasMore ? Option.some(next) : Option.none()]
      }),
    )

  return {
    call,
    roms,
    open: (endpoint) =>
      endpoint.result.kind === "stream"
        ? call(endpoint as Endpoint.Endpoint<HttpResponse.Streamed>)
        : unanswered(`the raw response of ${endpoint.name}`, "Use the stand-in."),
    requestJson: (method, path) => unanswered(`${method} ${path}`, "Define an endpoint for it, or use the stand-in."),
    version: Effect.succeed(options.version ?? "5.2.0"),
  }
}

/** The mock as `RommClient`. */
export const layer = (handlers: Iterable<Handler>, options?: Options): Layer.Layer<RommClient> =>
  Layer.succeed(RommClient, make(handlers, options))
