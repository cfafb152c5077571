/** Tells the process how large the library is, so that it can ready itself for a large one. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"

/** Gets the number of ROMs that have been listed so far. By default it does nothing. */
export class OnListed extends Context.Reference<OnListed>()("romm-effect/OnListed", {
  defaultValue:
    () =>
    (_roms: number): void => {},
}) {}

/** Passes a Stream on, and gives `OnListed` the count that `romsAt` finds for each element. */
export const countListed = <A, E, R>(
  stream: Stream.Stream<A, E, R>,
  romsAt: (element: A) => number,
): Effect.Effect<Stream.Stream<A, E, R>> =>
  Effect.map(OnListed, (onListed) =>
    Stream.map(stream, (element) => {
      onListed(romsAt(element))
      return element
    }),
  )
