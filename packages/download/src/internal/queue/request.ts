import type { HttpClient } from "@effect/platform/HttpClient"
import type { Path } from "@effect/platform/Path"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Predicate from "effect/Predicate"
import * as Record from "effect/Record"
import { extend } from "#storage/shared/Extend"
import * as Uri from "#uri/Uri"
import type { Request, Resolver } from "../../DownloadManager.js"
import type { Recipe, StoredJob } from "../../DownloadStore.js"
import * as Source from "../../Source.js"
import type { Resolved, TrackedJob } from "./trackedJob.js"

export const urlResolver: Resolver = {
  name: "url",
  resolve: ({ recipe }) => (typeof recipe.data === "string" ? Option.some({ source: recipe.data }) : Option.none()),
}

/** A text that was put together keeps all its parts, which a waiting job would hold. */
const sharing = (text: string, given: string): string => (text === given ? given : text)

const urlRecipe = (url: string): Recipe | undefined => {
  const uri = Either.getOrUndefined(Uri.parseLenient(url))
  if (uri === undefined || uri.userinfo !== undefined || uri.query !== undefined) return undefined
  return { resolver: urlResolver.name, data: sharing(Uri.format(Uri.remove(uri, "fragment")), url) }
}

/** `Source.url` without its closures, which a waiting job would hold. */
class UrlSource implements Source.Source<HttpClient> {
  readonly id: string

  constructor(private readonly url: string) {
    this.id = sharing(Source.url(url).id, url)
  }

  get open(): Source.Source<HttpClient>["open"] {
    return Source.url(this.url).open
  }
}

/** Settles a request's source and destination. */
export const resolve = (request: Request<unknown>, path: Path): Resolved => {
  // A closing slash stays, so that the download refuses it and does not make a file of the folder's name.
  const given = request.destination
  const destination = sharing(path.resolve(given) + (given.endsWith("/") ? "/" : ""), given)
  const { keepReplaced: keep, recipe, source } = request
  const keepReplaced =
    keep === undefined || path.isAbsolute(keep.directory) ? keep : { ...keep, directory: path.resolve(keep.directory) }
  const settled =
    typeof source === "string" ? { source: new UrlSource(source), recipe: recipe ?? urlRecipe(source) } : { source }
  return extend(request, { destination, keepReplaced, ...settled })
}

/** What the store should hold for a job. A failed one stays, to be tried by the next run. */
export const toStored = ({ priority, request, state }: TrackedJob): StoredJob | undefined => {
  const { checksum, connections, destination, force, keepReplaced, recipe, size, unpackLimit, verify } = request
  if (recipe === undefined || state._tag === "Completed" || state._tag === "Cancelled") return undefined
  const ofRequest = { size, checksum, verify, unpackLimit, force, keepReplaced, connections }
  const ofJob = { priority: priority || undefined, paused: state._tag === "Paused" || undefined }
  // An absent option takes no memory, in the store or in a job that is restored from it.
  const given: Partial<StoredJob> = Record.filter(Object.assign(ofRequest, ofJob), Predicate.isNotUndefined)
  return Object.assign({}, { destination, recipe }, given)
}
