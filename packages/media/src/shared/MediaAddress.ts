/** A parsed media URI: the provider's URI, and the path inside each zip. Pure. */
import * as Either from "effect/Either"
import * as Mrl from "#uri/Mrl"
import { decode, encodeComponent } from "#uri/shared/Percent"
import * as Uri from "#uri/Uri"
import { BadUri } from "../MediaError.js"

/** A URI or an MRL, or the text of either. */
export type Locator = string | Uri.Uri | Mrl.Mrl

/** A locator, taken apart. */
export interface Address {
  /** Without a fragment, and with its scheme in lower case. */
  readonly base: Uri.Uri
  /** One path for each zip, outermost first. */
  readonly members: ReadonlyArray<string>
  /** Whether there was a fragment, even an empty one, that named no member. */
  readonly hasOtherFragment?: boolean | undefined
}

const toMrl = (locator: Locator): Either.Either<Mrl.Mrl, Uri.UriError> => {
  if (typeof locator !== "string") return Mrl.isMrl(locator) ? Either.right(locator) : Mrl.fromUri(locator)
  return Either.orElse(Mrl.parse(locator), () => Either.flatMap(Uri.parseLenient(locator), Mrl.fromUri))
}

/** Takes a locator apart. Text may hold spaces and other characters that should have been encoded. */
export const parse = (locator: Locator): Either.Either<Address, BadUri> =>
  Either.gen(function* () {
    const mrl = yield* toMrl(locator)
    const { members, uri } = mrl
    const base = yield* Uri.setEncoded(uri, { scheme: uri.scheme?.toLowerCase() })
    return { base, members, hasOtherFragment: members.length === 0 && Mrl.toUri(mrl).fragment !== undefined }
  }).pipe(Either.mapLeft((error) => new BadUri({ problem: error.message })))

/** As `parse`, for what is to be written or deleted: there, `Game#2` must not be taken for `Game`, nor `C#` for `C`. */
export const parseExact = (locator: Locator): Either.Either<Address, BadUri> =>
  Either.filterOrLeft(
    parse(locator),
    ({ hasOtherFragment }) => !hasOtherFragment,
    () => new BadUri({ problem: 'It has a fragment. Write a "#" in a name as %23' }),
  )

export const toUri = ({ base, members }: Address): Uri.Uri =>
  members.length === 0
    ? base
    : Either.match(Mrl.make({ uri: base, members }), { onRight: Mrl.toUri, onLeft: () => base })

/** A URI for messages. */
export const shownUri = (uri: Uri.Uri): string => Uri.format(Uri.remove(uri, "userinfo", "query"))

/** An address for messages. */
export const shown = (address: Address): string => shownUri(toUri(address))

/** The address of something in a directory. */
export const child = ({ base, members }: Address, name: string): Address => {
  const last = members.at(-1)
  if (last === undefined)
    return { base: Uri.appendSegment(base.path === "" ? Uri.appendPath(base, "/") : base, name), members }
  return { base, members: members.with(-1, last === "" || last.endsWith("/") ? last + name : `${last}/${name}`) }
}

/** Whether a name can be one segment of a URI. */
export const isAddressable = (name: string): boolean => !/^\.{0,2}$|[/\0]/.test(name)

/** Whether it ends in a slash, and so cannot be the name of a new file. */
export const namesDirectory = ({ base }: Address): boolean => base.path.endsWith("/")

/** The names in a path, which may end in a slash. */
export const namesIn = (path: string): ReadonlyArray<string> => (path === "" ? [] : path.replace(/\/$/, "").split("/"))

/** A key that is equal for equivalent URIs. It ends in a slash, so that the key of an ancestor is a prefix. */
export const keyOf = (uri: Uri.Uri): string => {
  const normal = Uri.normalize(uri, { schemeBased: true })
  const names = Uri.segments(normal).filter(Boolean)
  const path = names.map((name) => `${encodeComponent(name)}/`).join("")
  return `${normal.scheme}:${normal.host ?? ""}:${normal.port ?? ""}:${encodeComponent(normal.query ?? "")}/${path}`
}

/** The names that lead from `root` to `address`, or to the zip that holds it. Undefined if it is not under `root`. */
export const namesUnder = (root: Address, address: Address): ReadonlyArray<string> | undefined => {
  const steps = ({ base, members }: Address): ReadonlyArray<string> => [
    ...keyOf(base).split("/").slice(0, -1).map(decode),
    ...members.slice(0, root.members.length).flatMap((member) => ["/", ...namesIn(member)]),
  ]
  const [above, all] = [steps(root), steps(address)]
  return above.every((name, depth) => name === all[depth]) ? all.slice(above.length) : undefined
}
