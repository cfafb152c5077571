import { describe, expect, it } from "@effect/vitest"
import { Deferred, Effect, Exit, Fiber, Supervisor, TestClock } from "effect"
import * as Timeout from "#http/shared/Timeout"
import { passSleep } from "../../../test/support/clock.js"

const late = () => "late"

describe("a timeout", () => {
  const expiring = (effect) => Effect.zipLeft(Effect.exit(effect), passSleep(5), { concurrent: true })

  it.effect("passes on a result or a failure that comes in time", () =>
    Effect.gen(function* () {
      expect(yield* Timeout.within(Effect.succeed(1), "1 hour", late)).toBe(1)
      expect(yield* Effect.flip(Timeout.within(Effect.fail("own"), "1 hour", late))).toBe("own")
    }),
  )

  it.effect("fails only once the effect has run its finalizers", () =>
    Effect.gen(function* () {
      const finalized = yield* Deferred.make()
      const finalizer = Effect.zipRight(Effect.yieldNow(), Deferred.succeed(finalized, undefined))
      const timed = Timeout.within(Effect.ensuring(Effect.never, finalizer), 5, late)
      expect(yield* expiring(Effect.orElse(timed, () => Deferred.isDone(finalized)))).toEqual(Exit.succeed(true))
    }),
  )

  it.effect("fails in an uninterruptible region", () =>
    Effect.gen(function* () {
      expect(yield* expiring(Effect.uninterruptible(Timeout.within(Effect.never, 5, late)))).toEqual(Exit.fail("late"))
    }),
  )

  it.effect("interrupts the effect when it is interrupted, however long its duration", () =>
    Effect.gen(function* () {
      const [started, stopped] = [yield* Deferred.make(), yield* Deferred.make()]
      const work = Effect.zipRight(Deferred.succeed(started, undefined), Effect.never)
      const fiber = yield* Effect.fork(
        Timeout.within(Effect.ensuring(work, Deferred.succeed(stopped, undefined)), "100 days", late),
      )
      yield* started
      expect(Exit.isInterrupted(yield* Fiber.interrupt(fiber))).toBe(true)
      expect(yield* Deferred.isDone(stopped)).toBe(true)
    }),
  )

  it.effect("is not ended or hastened by an earlier one of the same length", () =>
    Effect.gen(function* () {
      const start = Effect.tap(Effect.fork(Timeout.within(Effect.never, "30 seconds", late)), Effect.yieldNow())
      yield* Timeout.within(Effect.void, "30 seconds", late)
      const [first, stopped] = [yield* start, yield* start]
      yield* Fiber.interrupt(stopped)
      yield* TestClock.adjust("1 second")
      const second = yield* start
      yield* TestClock.adjust("29 seconds")
      expect([yield* first.await, second.unsafePoll()]).toEqual([Exit.fail("late"), null])
      yield* TestClock.adjust("1 second")
      expect(yield* second.await).toEqual(Exit.fail("late"))
    }),
  )

  it.effect("leaves no fiber asleep", () =>
    Effect.gen(function* () {
      const supervisor = yield* Supervisor.track
      yield* Effect.supervised(Timeout.within(Effect.void, "30 seconds", late), supervisor)
      yield* Fiber.awaitAll(yield* supervisor.value)
      expect(yield* supervisor.value).toEqual([])
    }),
  )
})
