import * as Fs from "node:fs"
import * as Http from "node:http"
import * as Https from "node:https"
import * as Net from "node:net"
import { join } from "node:path"
import { pipeline } from "node:stream"
import { inspect } from "node:util"
import { describe, expect, it } from "@effect/vitest"
import { Clock, ConfigProvider, Duration, Effect, Fiber, Stream } from "effect"
import * as Tasks from "#client/generated/Tasks"
import { RommClient } from "#client/RommClient"
import * as Scan from "#client/Scan"
import { ScanError } from "#client/ScanError"
import { ScanSocket } from "#client/ScanSocket"
import * as ServerTask from "#client/ServerTask"
import * as Fault from "#testing/Fault"
import * as StandIn from "#testing/StandIn"
import { scratch } from "../../../test/support/process.js"
import { makeCertificates } from "../../http/test/support/certificates.js"
import { listen } from "../../http/test/support/servers.js"
import { connect, libraryOf } from "../../library/test/support.js"

const setUp = (options) =>
  Effect.gen(function* () {
    const server = yield* StandIn.make({ library: libraryOf("roms/gb/Old.gb", "roms/nes/Old.nes"), ...options })
    const login = { username: server.username, password: server.password }
    const use = yield* connect(server, login)
    const add = (path) => {
      Fs.mkdirSync(join(server.library, path, ".."), { recursive: true })
      Fs.writeFileSync(join(server.library, path), path)
    }
    const statuses = use(Effect.flatMap(RommClient, (romm) => romm.call(Tasks.listStatuses())))
    const running = Effect.map(statuses, (tasks) => tasks.filter(({ status }) => status === "started").length)
    return { server, login, use, add, running }
  })

const collect = (events) => Effect.map(Stream.runCollect(events), (all) => [...all])
const namesIn = (events) => [...new Set(events.flatMap(({ rom }) => rom?.fs_name ?? []))]

/** Starts a scan that stands still after its first ROM. */
const held = ({ server, add, use }) =>
  Effect.gen(function* () {
    add("roms/gb/New.gb")
    yield* server.inject(Fault.stallScan({ after: 1 }))
    const begun = yield* Effect.makeLatch()
    const events = Stream.tap(Scan.run(), ({ _tag }) => (_tag === "Progress" ? begun.open : Effect.void))
    const fiber = yield* Effect.fork(use(collect(events)))
    yield* Effect.raceFirst(begun.await, Fiber.join(fiber))
    return fiber
  })

/** A reverse proxy in front of a stand-in, under `/romm`. It passes on only what `admits` lets through. */
const reverseProxy = (target, { server = Http.createServer(), admits = () => true, upgrades = true }) =>
  Effect.gen(function* () {
    const onward = ({ headers, method, url }) =>
      Http.request(target.url + url.slice("/romm".length), { method, headers })
    server.on("request", (request, response) => {
      if (!admits(request) || request.url.includes("/ws/")) return response.writeHead(403).end()
      request
        .pipe(onward(request))
        .on("response", (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)))
    })
    if (upgrades) {
      server.on("upgrade", (request, client) => {
        if (!admits(request)) return client.destroy()
        const relay = ({ rawHeaders }, upstream, head) => {
          const lines = rawHeaders.map((text, index) => text + (index % 2 === 0 ? ": " : "\r\n")).join("")
          client.write(Buffer.concat([Buffer.from(`HTTP/1.1 101 Switching Protocols\r\n${lines}\r\n`), head]))
          pipeline(client, upstream, client, () => {})
        }
        onward(request).on("upgrade", relay).end()
      })
    }
    const { port } = yield* listen(server)
    return `${server instanceof Https.Server ? "https" : "http"}://127.0.0.1:${port}/romm`
  })

/** A forward proxy that tunnels, and notes where to. */
const tunnel = Effect.gen(function* () {
  const targets = []
  const server = Http.createServer().on("connect", ({ url }, client) => {
    targets.push(url)
    client.write("HTTP/1.1 200 OK\r\n\r\n")
    pipeline(client, Net.connect(url.split(":")[1], "127.0.0.1"), client, () => {})
  })
  return { targets, url: `http://127.0.0.1:${(yield* listen(server)).port}` }
})

describe.each(["5.2.0", "4.9.2"])("a scan on RomM %s", (version) => {
  it.scopedLive("finds new files on the chosen platforms, and ends with its totals", () =>
    Effect.gen(function* () {
      const { add, use } = yield* setUp({ version })
      for (const path of ["roms/gb/Né 星.gb", "roms/nes/New.nes"]) add(path)
      const events = yield* use(collect(Scan.run({ platforms: ["GB"] })))
      expect(namesIn(events)).toEqual(["Né 星.gb"])
      expect(events.flatMap(({ platform }) => platform?.fs_slug ?? [])).toEqual(["gb"])
      expect(events.at(-1)).toMatchObject({ _tag: "Done", stats: { new_roms: 1 } })
    }),
  )

  it.scopedLive("stops when it is interrupted, but not when a second one is refused or a follower leaves", () =>
    Effect.gen(function* () {
      const kit = yield* setUp({ version })
      const fiber = yield* held(kit)
      expect(yield* Effect.flip(kit.use(collect(Scan.run())))).toMatchObject({ reason: "Busy" })
      yield* kit.use(Effect.scoped(Stream.toPull(Scan.follow)))
      expect(yield* kit.running).toBe(1)
      yield* Fiber.interrupt(fiber)
      expect(yield* kit.running).toBe(0)
      const sessions = (yield* kit.server.requests).flatMap(({ url }) => /^\/api\/log(in|out)$/.exec(url)?.[1] ?? [])
      expect(sessions).toEqual(["in", "in", "out", "out"])
    }),
  )

  it.scopedLive("is followed with a token, and stopped by another client", () =>
    Effect.gen(function* () {
      const kit = yield* setUp({ version })
      const withToken = yield* connect(kit.server)
      expect(yield* Effect.flip(withToken(collect(Scan.follow)))).toMatchObject({ reason: "Idle" })
      expect(yield* kit.use(Scan.stop)).toBe(false)

      const starter = yield* held(kit)
      const asked = (log) => log.filter(({ url }) => url === "/api/tasks/status").length
      const before = asked(yield* kit.server.requests)
      const follower = yield* Effect.fork(withToken(collect(Scan.follow)))
      yield* kit.server.awaitRequests((log) => asked(log) > before && log.at(-1).outcome === "finished")
      expect(yield* kit.use(Scan.stop)).toBe(true)
      for (const fiber of [starter, follower]) expect((yield* Fiber.join(fiber)).at(-1)._tag).toBe("Done")
    }),
  )
})

it.scopedLive("says that a token will not do before 5.4, having asked only for the version", () =>
  Effect.gen(function* () {
    const { server } = yield* setUp()
    const error = yield* Effect.flip((yield* connect(server))(collect(Scan.run())))
    expect(error.message).toContain("RomM needs a password login")
    expect((yield* server.requests).map(({ url }) => url)).toEqual(["/api/heartbeat"])
  }),
)

it.scopedLive("refuses options that the server would ignore, crash on, or erase metadata for", () =>
  Effect.gen(function* () {
    const { use } = yield* setUp()
    const refusal = (options) => Effect.map(Effect.flip(use(collect(Scan.run(options)))), ({ message }) => message)
    expect(yield* refusal({ sources: ["igbd"] })).toMatch(/no metadata source "igbd".*igdb/)
    expect(yield* refusal({ type: "fast" })).toMatch(/no scan of type "fast"/)
    expect(yield* refusal({ type: "complete" })).toMatch(/erases the metadata/)
    expect(yield* refusal({ platforms: [] })).toMatch(/No platform/)
    expect(yield* refusal({ platforms: ["gb", "bg"] })).toMatch(/no platform "bg"/)
  }),
)

it.scopedLive("scans a new folder by name, where the server can", () =>
  Effect.gen(function* () {
    const scanNew = (version) =>
      Effect.gen(function* () {
        const { add, use } = yield* setUp({ version })
        for (const path of ["roms/gba/New.gba", "roms/gb/New.gb"]) add(path)
        return namesIn(yield* use(collect(Scan.run({ platforms: ["gba"] }))))
      })
    expect(yield* scanNew("5.2.0")).toEqual(["New.gba"])
    expect((yield* Effect.flip(scanNew("4.9.2"))).message).toContain("new_platforms")
  }),
)

describe("the socket", () => {
  const open = (use) => use(Effect.scoped(Effect.flatMap(ScanSocket, ({ connect }) => connect({}))))

  it.scopedLive("takes the sub-path, headers, CA and proxy of every other request", () =>
    Effect.gen(function* () {
      const { add, login, server } = yield* setUp()
      const certificates = makeCertificates()
      const caFile = join(yield* scratch, "ca.pem")
      Fs.writeFileSync(caFile, certificates.ca)
      const url = yield* reverseProxy(server, {
        server: Https.createServer(certificates.server),
        admits: ({ headers, url }) =>
          url.startsWith("/romm/") && headers["x-gate"] === "sesame" && headers.cookie?.includes("gate=1"),
      })
      const options = { ...login, url, headers: { "x-gate": "sesame", cookie: "gate=1" } }

      const error = yield* Effect.flip(open(yield* connect(server, options)))
      expect(error.message).toContain("--ca-file")
      expect(inspect(error, { depth: 12 })).not.toContain("sesame")
      yield* open(yield* connect(server, { ...options, insecure: true }))

      const proxy = yield* tunnel
      const environment = Effect.withConfigProvider(ConfigProvider.fromJson({ HTTPS_PROXY: proxy.url }))
      const use = yield* environment(connect(server, { ...options, caFile }))
      yield* open(use)
      expect(proxy.targets).toEqual([new URL(url).host])
      add("roms/gb/New.gb")
      expect(namesIn(yield* use(collect(Scan.run())))).toEqual(["New.gb"])
    }),
  )

  it.scopedLive("says so when a proxy does not pass it on, or nothing answers", () =>
    Effect.gen(function* () {
      const { server } = yield* setUp()
      const url = yield* reverseProxy(server, { upgrades: false })
      const refused = yield* Effect.flip(open(yield* connect(server, { url, headers: { "x-gate": "sesame" } })))
      expect(refused.message).toMatch(/403.*passes WebSockets on/)
      expect(inspect(refused, { depth: 12 })).not.toContain("sesame")

      const { port } = yield* listen(Net.createServer())
      const silent = yield* connect(server, { url: `http://127.0.0.1:${port}`, timeout: "200 millis" })
      expect((yield* Effect.flip(open(silent))).message).toContain("no answer in 200ms")
    }),
  )

  it.scopedLive("fails the scan when the server restarts", () =>
    Effect.gen(function* () {
      const kit = yield* setUp()
      const fiber = yield* held(kit)
      yield* kit.server.restart()
      expect(yield* Effect.flip(Fiber.join(fiber))).toMatchObject({ reason: "Disconnected" })
    }),
  )
})

describe("a scan ends in an error, and does not hang,", () => {
  /** Runs a scan whose socket answers with these messages and then falls silent. Each wait takes a moment. */
  const scripted = (...messages) =>
    Effect.gen(function* () {
      const { use } = yield* setUp()
      const sent = []
      const asked = yield* Effect.makeLatch()
      const connection = {
        emit: (name) =>
          Effect.zipRight(
            Effect.sync(() => sent.push(name)),
            asked.open,
          ),
        messages: Stream.unwrap(Effect.as(asked.await, Stream.concat(Stream.fromIterable(messages), Stream.never))),
      }
      const clock = Clock.make()
      const sleep = (duration) =>
        clock.sleep(Duration.lessThan(duration, "30 seconds") ? Duration.millis(50) : duration)
      const error = yield* Effect.flip(collect(Scan.run())).pipe(
        Effect.provideService(ScanSocket, { connect: () => Effect.succeed(connection) }),
        use,
        Effect.withClock(Object.assign(Clock.make(), { sleep })),
      )
      return { error, sent }
    })

  it.scopedLive.each([
    ["when the server refuses", [["scan:done_ko", "You are not authorized to run scans"]], "Failed", /administrator/],
    ["when another scan got in first", [["scan:done_ko", "A scan is already in progress"]], "Busy", /already/],
    ["when the scan fails", [["scan:done_ko", "Disk on fire."]], "Failed", /: Disk on fire\. The/],
    [
      "when the scan dies without a word",
      [
        ["logs:entry", 1],
        ["scan:novelty", 1],
      ],
      "Failed",
      /without a report/,
    ],
  ])("%s, and stops nobody else's", ([, messages, reason, message]) =>
    Effect.gen(function* () {
      expect(yield* scripted(...messages)).toMatchObject({
        error: { reason, message: expect.stringMatching(message) },
        sent: ["scan"],
      })
    }),
  )

  it.scopedLive("when an event cannot be read, and is then stopped", () =>
    Effect.gen(function* () {
      expect(yield* scripted(["scan:update_stats", {}])).toMatchObject({
        error: { reason: "Unreadable" },
        sent: ["scan", "scan:stop"],
      })
    }),
  )
})

describe("each version's scan", () => {
  const v54 = { version: "5.4.1" }
  const byToken = (server) => connect(server)
  const noSocket = Effect.provideService(ScanSocket, {
    connect: () => Effect.fail(new ScanError({ reason: "Disconnected", message: "No WebSockets" })),
  })

  it.scopedLive.each([
    ["5.2.0", { playmatch_enabled: false }],
    ["5.4.1", {}],
  ])("sends RomM %s its own payload, and reads single ROMs", ([version, extra]) =>
    Effect.gen(function* () {
      const { use } = yield* setUp({ version })
      const sockets = yield* use(ScanSocket)
      const sent = []
      const spy = (socket) => ({
        ...socket,
        emit: (name, ...data) => Effect.tap(socket.emit(name, ...data), () => sent.push(...data)),
      })
      const events = yield* collect(Scan.run({ roms: [2] })).pipe(
        Effect.provideService(ScanSocket, { connect: (headers) => Effect.map(sockets.connect(headers), spy) }),
        use,
      )
      expect(sent).toStrictEqual([{ type: "quick", apis: [], platforms: [2], roms_ids: [2], ...extra }])
      expect(namesIn(events)).toEqual(["Old.nes"])
      const outcome = (options) =>
        Effect.match(use(collect(Scan.run(options))), {
          onSuccess: () => "Done",
          onFailure: (error) => error.reason ?? error._tag,
        })
      expect(yield* outcome({ sources: ["steam", "csdb"] })).toBe(version === "5.4.1" ? "Done" : "Invalid")
      expect(yield* Effect.forEach([{ roms: [] }, { roms: [1], platforms: ["gb"] }, { roms: [99] }], outcome)).toEqual([
        "Invalid",
        "Invalid",
        "NotFound",
      ])
    }),
  )

  it.scopedLive("takes a token on 5.4, with or without a WebSocket", () =>
    Effect.gen(function* () {
      const { add, server } = yield* setUp(v54)
      const use = yield* byToken(server)
      add("roms/gb/New.gb")
      expect(namesIn(yield* use(collect(Scan.run())))).toEqual(["New.gb"])
      add("roms/gb/Newer.gb")
      const polled = yield* use(noSocket(collect(Scan.run({ platforms: ["gb"] }))))
      expect(polled.at(-1)).toMatchObject({ _tag: "Done", stats: { scanned_roms: 3, new_roms: 1 } })
    }),
  )

  it.scopedLive("goes on when a token's stream is left, and says why the next is refused", () =>
    Effect.gen(function* () {
      const kit = yield* setUp(v54)
      const use = yield* byToken(kit.server)
      const headers = { "content-type": "application/json" }
      for (const [status, detail, message] of [
        [409, "Busy", /already under way/],
        [503, "No scan worker", /no worker/],
      ]) {
        yield* kit.server.inject(
          Fault.status({ path: "/tasks/scan", status, headers, body: JSON.stringify({ detail }) }),
        )
        expect((yield* Effect.flip(use(collect(Scan.run())))).message).toMatch(message)
      }
      yield* Fiber.interrupt(yield* held({ ...kit, use }))
      expect(yield* kit.running).toBe(1)
      expect(yield* Effect.flip(use(Scan.stop))).toMatchObject({ _tag: "SignInError" })
      expect(yield* kit.use(Scan.stop)).toBe(true)
    }),
  )

  it.scopedLive.each(["complete", "hashes"])("of type %s names just the ROMs that the server gave up", (type) =>
    Effect.gen(function* () {
      const { use } = yield* setUp({ metadata: { "roms/gb/Old.gb": { lookupFails: true } } })
      const { failed } = (yield* use(collect(Scan.run({ type, sources: ["igdb"] })))).at(-1)
      expect(failed.map(({ fs_name }) => fs_name)).toEqual(["Old.gb"])
    }),
  )
})

describe("a server task", () => {
  const answer = (status, times) => {
    const dates = { created_at: null, enqueued_at: null, started_at: null, ended_at: null }
    const task = { ...dates, task_name: "Tidy", task_id: "1", status, task_type: "generic", meta: {} }
    const headers = { "content-type": "application/json" }
    return Fault.status({ method: "GET", path: "/api/tasks/", status: 200, headers, body: JSON.stringify(task), times })
  }

  it.scopedLive("is awaited through its queue and a server's hiccup", () =>
    Effect.gen(function* () {
      const hiccup = Fault.status({ method: "GET", path: "/api/tasks/", status: 502, retryAfter: 0 })
      const { use } = yield* setUp({ faults: [answer("queued", 1), hiccup, answer("started", 1)] })
      const task = yield* use(ServerTask.run("cleanup_missing_roms"))
      expect(task).toMatchObject({ status: "finished", task_name: "Cleanup missing ROMs" })
    }),
  )

  it.scopedLive("fails as the server says", () =>
    Effect.gen(function* () {
      const { use } = yield* setUp({ faults: [answer("failed", 1)] })
      const failure = (name) => Effect.flip(use(ServerTask.run(name)))
      expect(yield* failure("cleanup_missing_roms")).toMatchObject({ _tag: "TaskFailed", task: { status: "failed" } })
      expect((yield* failure("tidy")).message).toContain("cleanup_missing_roms")
      expect((yield* failure("scan_library"))._tag).toBe("Rejected")
    }),
  )
})
