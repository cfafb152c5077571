/** Deleting files and trees. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import type { MediaError } from "../MediaError.js"
import { allChildren, badReference, type Found, unsupported } from "../shared/Lookup.js"

type Removal = Effect.Effect<void, MediaError>

/** The Effect that deletes one item, not yet run. It fails at once if the provider cannot delete the item. */
export const removalOf = (found: Found): Effect.Effect<Removal, MediaError> =>
  found.item.remove === undefined ? unsupported(found, "delete") : Effect.succeed(found.item.remove)

/** The deletions that remove a tree, children first. None is run yet, so an unsupported one deletes nothing. */
export const removalsOf = (found: Found, recursive: boolean): Effect.Effect<ReadonlyArray<Removal>, MediaError> =>
  Effect.gen(function* () {
    const { address, item } = found
    const own = yield* removalOf(found)
    if (item._tag === "File" || item.isLink) return [own]
    if (!recursive) {
      return Option.isNone(yield* Stream.runHead(allChildren(found))) ? [own] : yield* badReference(address, "NotEmpty")
    }
    if (item.removeAll !== undefined) return [item.removeAll]
    const inside = yield* Effect.forEach(yield* Stream.runCollect(allChildren(found)), (each) => removalsOf(each, true))
    return [...inside.flat(), own]
  })
