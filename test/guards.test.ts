import { expect, it } from "@effect/vitest"
import { Cause, Data, Effect, Schedule } from "effect"
import * as FromDownload from "#download/index"
import * as FromHttp from "#http/index"
import * as Root from "#romm/index"
import * as Fault from "#testing/Fault"
import { connect, libraryOf, setUp } from "../packages/library/test/support.ts"

const { DownloadError, Platforms, RommClient, RommError } = Root

const errorsOf = (...modules) =>
  modules.flatMap((module) => Object.values(module)).filter((value) => value?.prototype instanceof Error)

it("reaches the errors of requests and downloads from the root", () => {
  const reachable = errorsOf(...Object.values(Root))
  const others = errorsOf(...Object.values(FromHttp), ...Object.values(FromDownload))
  // A download handles an UnpackError itself.
  expect(others.filter((type) => !reachable.includes(type))).toEqual([FromDownload.Unpacker.UnpackError])
})

it("tells its own errors from others of the same tag", () => {
  const tagsWhere = (guard) =>
    errorsOf(...Object.values(Root))
      .map((type) => new type({}))
      .filter(guard)
      .map(({ _tag }) => _tag)
  const tagsIn = (...modules) => errorsOf(...modules).map(({ prototype }) => prototype.name)

  expect(tagsWhere(DownloadError.is).sort()).toEqual(tagsIn(DownloadError).sort())
  expect([...tagsWhere(RommError.is), "StatusError"].sort()).toEqual(
    tagsIn(RommError, Root.HttpError, Root.SignInError).sort(),
  )
  const foreign = [new (Data.TaggedError("NotFound"))(), { _tag: "Refused" }, new Cause.UnknownException(1), null]
  expect(foreign.filter((value) => RommError.is(value) || DownloadError.is(value))).toEqual([])
})

it.scopedLive("says of calls and downloads whether they are transient or about signing in", () =>
  Effect.gen(function* () {
    const { server, select, directory } = yield* setUp({ library: libraryOf("roms/gb/A.gb") })
    const [rom] = yield* select({ all: true })
    const never = { retry: Schedule.stop }
    const verdicts = (options) =>
      Effect.gen(function* () {
        const use = yield* connect(server, { defaults: never, downloads: never, ...options })
        const download = Root.Library.download(rom, { directory, names: "posix" })
        const errors = [
          yield* Effect.flip(use(RommClient.call(Platforms.list()))),
          yield* Effect.flip(Effect.flatMap(use(download), (downloads) => downloads.await)),
        ]
        return errors.flatMap((error) => [RommError.isTransient(error), RommError.needsSignIn(error)])
      })

    expect(yield* verdicts({ token: "rmm_wrong" })).toEqual([false, true, false, true])
    expect(yield* verdicts({ token: undefined, username: "nobody", password: "x" })).toEqual([false, true, false, true])
    yield* server.inject(Fault.status({ path: "/api", status: 503, times: 2 }))
    expect(yield* verdicts()).toEqual([true, false, true, false])
    yield* server.inject(Fault.status({ path: "/api", status: 404, times: Infinity }))
    expect(yield* verdicts()).toEqual([false, false, false, false])
  }),
)
