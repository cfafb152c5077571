/** Monitoring. A provider only says when to list again, and events are the difference between two listings. */
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Queue from "effect/Queue"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { Event } from "../Media.js"
import { type MediaError, NotMonitorable } from "../MediaError.js"
import type { Polling, Watching } from "../MediaProvider.js"
import { MediaRegistry, type Service } from "../MediaRegistry.js"
import { childrenOf, type Found, ifFound, isFile, lookUp, type Target, targetOf } from "../shared/Lookup.js"
import { type Address, keyOf, type Locator, parse, shown } from "../shared/MediaAddress.js"

/** What was last seen at an address. */
interface Node {
  readonly address: Address
  readonly children: Map<string, Node>
  seen?: { readonly isDirectory: boolean; readonly version: string } | undefined
  watch?: Scope.CloseableScope | undefined
}

/** Merges a burst of notifications, such as those of one write, into one listing. */
const debounce = "50 millis"

/** How many polls in a row may fail before the monitor does. */
const maxFailedPolls = 10

const makeTracker = Effect.fnUntraced(function* ({ address, provider }: Target, method: Polling | Watching) {
  const scope = yield* Effect.scope
  const root: Node = { address, children: new Map() }
  const events: Array<Event> = []
  const stale = new Set<Node>()
  const notified = yield* Queue.dropping<void>(1)

  const emit = (_tag: Event["_tag"], { address, seen }: Node) =>
    events.push({ _tag, uri: address.base, isDirectory: seen?.isDirectory === true })

  const unwatch = (watch: Node["watch"]) => (watch === undefined ? Effect.void : Scope.close(watch, Exit.void))

  // A watch may be tied to an inode that has been replaced, so it is renewed with each new version.
  const rewatch = Effect.fnUntraced(function* (node: Node, { watch }: Watching) {
    const old = node.watch
    node.watch = yield* Scope.fork(scope, ExecutionStrategy.sequential)
    const notify = () => void (stale.add(node) && notified.unsafeOffer())
    yield* Scope.extend(watch(node.address.base, notify), node.watch)
    yield* unwatch(old)
  })

  const forget = (node: Node): Effect.Effect<void> =>
    Effect.gen(function* () {
      yield* Effect.forEach(node.children.values(), forget)
      node.children.clear()
      if (node.seen !== undefined) emit("Deleted", node)
      node.seen = undefined
      // The root stays watched, since it may be created again.
      if (node !== root) yield* unwatch(node.watch)
    })

  const update = (node: Node, found: Found | undefined, mustList: boolean): Effect.Effect<void, MediaError> =>
    Effect.gen(function* () {
      if (found === undefined) return yield* forget(node)
      const now = { isDirectory: !isFile(found), version: `${found.item.version} ${found.item.size}` }
      if (node.seen?.isDirectory === !now.isDirectory) yield* forget(node)
      const isNew = node.seen === undefined
      const differs = node.seen?.version !== now.version
      node.seen = now
      if (isNew || (differs && !now.isDirectory)) emit(isNew ? "Created" : "Changed", node)

      if (node !== root && (!now.isDirectory || found.item.isLink)) return
      if ("watch" in method && differs) yield* rewatch(node, method)
      if (now.isDirectory && (mustList || differs || "every" in method)) yield* updateChildren(node, found)
    })

  const updateChildren = Effect.fnUntraced(function* (node: Node, found: Found) {
    const all = yield* ifFound(Stream.runCollect(childrenOf(found)))
    const listed = new Map(Array.from(all ?? [], (each) => [each.item.name, each]))
    for (const [name, gone] of node.children) if (!listed.has(name) && node.children.delete(name)) yield* forget(gone)
    for (const [name, each] of listed) {
      const known = node.children.get(name) ?? { address: each.address, children: new Map() }
      node.children.set(name, known)
      yield* ignoreUnreadable(update(known, each, false))
    }
  })

  // One unreadable directory, such as lost+found, must not end the monitor.
  const ignoreUnreadable = (effect: Effect.Effect<void, MediaError>) =>
    "watch" in method ? Effect.catchTag(effect, "ProviderFailed", (error) => Effect.logWarning(error.message)) : effect

  const refresh = (node: Node) =>
    Effect.flatMap(ifFound(lookUp({ provider, address: node.address })), (now) => update(node, now, true))

  let failedPolls = 0
  const poll = ({ every }: Polling) =>
    Effect.delay(refresh(root), every).pipe(
      Effect.tap(() => {
        failedPolls = 0
      }),
      Effect.catchTag("ProviderFailed", (error) =>
        ++failedPolls < maxFailedPolls ? Effect.logWarning(error.message) : error,
      ),
    )

  const awaitNotification = Effect.gen(function* () {
    yield* Effect.zipRight(notified.take, Effect.sleep(debounce))
    const nodes = [...stale]
    stale.clear()
    for (const node of nodes) if (node === root || node.seen !== undefined) yield* ignoreUnreadable(refresh(node))
  })

  yield* update(root, yield* lookUp({ provider, address }), true)
  events.length = 0
  return Effect.map("every" in method ? poll(method) : awaitNotification, () => events.splice(0))
})

/** How a target is monitored. Undefined if it cannot be. */
export const methodOf = ({ address, provider }: Target): Polling | Watching | undefined =>
  address.members.length === 0 ? provider.monitor : undefined

/** For each registry, one entry for each running monitor. */
const running = new WeakMap<Service, Set<{ readonly key: string }>>()

/** The changes at and under a URI, starting from the first listing. */
export const monitor = (locator: Locator): Stream.Stream<Event, MediaError, MediaRegistry> =>
  Effect.gen(function* () {
    const registry = yield* MediaRegistry
    const target = yield* targetOf(locator, "source")
    const method = methodOf(target)
    if (method === undefined) {
      return yield* new NotMonitorable({ uri: shown(target.address), detail: "its provider reports no changes there" })
    }
    const next = yield* makeTracker(target, method)
    const all = running.get(registry) ?? new Set()
    const own = { key: keyOf(target.address.base) }
    yield* Effect.acquireRelease(
      Effect.sync(() => running.set(registry, all.add(own))),
      () => Effect.sync(() => all.delete(own)),
    )
    return Stream.flattenIterables(Stream.repeatEffect(next))
  }).pipe(Stream.unwrapScoped)

/** Whether a running monitor covers a URI. */
export const isMonitored = (locator: Locator): Effect.Effect<boolean, MediaError, MediaRegistry> =>
  Effect.zipWith(MediaRegistry, parse(locator), (registry, { base, members }) => {
    const wanted = keyOf(base)
    return members.length === 0 && [...(running.get(registry) ?? [])].some(({ key }) => wanted.startsWith(key))
  })
