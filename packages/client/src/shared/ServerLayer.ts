/** Layers whose service belongs to one server. */
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"

/** A tree with a level for each dependency. A branch goes when its dependency does. */
interface Builds {
  readonly next: WeakMap<object, Builds>
  memoMap?: Layer.MemoMap | undefined
}

const descend = ({ next }: Builds, dependency: object): Builds => {
  const builds = next.get(dependency) ?? { next: new WeakMap() }
  next.set(dependency, builds)
  return builds
}

/**
 * Builds `layer` once for each set of the services that `tags` name. Effect builds a layer value once whatever it is
 * provided with, so in two stacks over two servers, both would get the service of the first.
 */
export const perServer = <A, E, R>(
  layer: Layer.Layer<A, E, R>,
  tags: ReadonlyArray<Effect.Effect<object, never, NoInfer<R>>>,
): Layer.Layer<A, E, R> => {
  const root: Builds = { next: new WeakMap() }
  const build: Effect.Effect<Context.Context<A>, E, R | Scope.Scope> = Effect.gen(function* () {
    const provider = yield* Effect.configProviderWith(Effect.succeed)
    const builds = [...(yield* Effect.all(tags)), provider].reduce(descend, root)
    const unused = yield* Layer.makeMemoMap
    builds.memoMap ??= unused
    // A MemoMap counts the users of what it built, but would also remember a failure for good.
    return yield* Effect.onError(Layer.buildWithMemoMap(layer, builds.memoMap, yield* Effect.scope), () =>
      Effect.sync(() => {
        builds.memoMap = undefined
      }),
    )
  })
  return Layer.fresh(Layer.scopedContext(build))
}
