/** Finding a platform by what a user typed. */

import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Platforms from "../generated/Platforms.js"
import { RommClient } from "../RommClient.js"
import type { RommError } from "../RommError.js"
import { choice, matching, nearestWord, suggestion } from "./NearestWord.js"

/** No platform has this slug. */
export class UnknownPlatform extends Data.TaggedError("UnknownPlatform")<{
  readonly slug: string
  readonly known: ReadonlyArray<string>
  /** The one of `known` that was probably meant. */
  readonly nearest?: string | undefined
}> {
  override get message(): string {
    return `There is no platform "${this.slug}". ${choice(this.known)}${suggestion(this.nearest)}`
  }
}

const platformKeys: ReadonlyArray<(platform: Platforms.Platform) => string> = [
  (platform) => platform.fs_slug,
  (platform) => platform.slug,
  (platform) => platform.display_name,
  (platform) => platform.name,
]

const findPlatform = (
  platforms: ReadonlyArray<Platforms.Platform>,
  slug: string,
): Either.Either<ReadonlyArray<Platforms.Platform>, UnknownPlatform> => {
  const found = matching(platforms, slug, platformKeys)
  if (found.length > 0) return Either.right(found)
  // A folder's name may hold a comma, so only text that names no platform is read as a list.
  const listed = slug.split(",").filter((part) => part.trim() !== "")
  if (slug.includes(",") && listed.length > 0) return findPlatforms(platforms, listed)
  const word = nearestWord(
    slug,
    platformKeys.flatMap((key) => platforms.map(key)),
  )
  const nearest = word && matching(platforms, word, platformKeys)[0]?.fs_slug
  return Either.left(
    new UnknownPlatform({ slug, nearest, known: platforms.map((platform) => platform.fs_slug).sort() }),
  )
}

/** The platforms that these folder names, slugs or names stand for. Each may also be a list, as in `gb,gba`. */
export const findPlatforms = (
  platforms: ReadonlyArray<Platforms.Platform>,
  slugs: ReadonlyArray<string>,
): Either.Either<ReadonlyArray<Platforms.Platform>, UnknownPlatform> =>
  Either.all(slugs.map((slug) => findPlatform(platforms, slug))).pipe(Either.map((found) => [...new Set(found.flat())]))

/** The id of the one platform that a folder name or slug stands for. */
export const platformId = (slug: string): Effect.Effect<number, UnknownPlatform | RommError, RommClient> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const found = yield* findPlatforms(yield* romm.call(Platforms.list()), [slug])
    if (found.length === 1 && found[0] !== undefined) return found[0].id
    return yield* new UnknownPlatform({ slug, known: found.map((platform) => platform.fs_slug) })
  })
