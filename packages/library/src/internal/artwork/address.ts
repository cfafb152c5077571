/** Turns the links in a ROM, which RomM writes raw and in three forms, into addresses. Pure. */
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import { encodeComponent } from "#uri/shared/Percent"
import type { Kind, Owner } from "../../Artwork.js"

export interface Address {
  /** An encoded path under the server's base URL, or a provider's whole URL. */
  readonly location: string
  /** When the owner last changed, encoded. RomM adds it to covers, and serves such an address as immutable. */
  readonly stamp: string | undefined
  readonly isManual: boolean
}

const resources = "/assets/romm/resources/"

const linkOf = (owner: Owner, kind: Kind): string | null | undefined => {
  switch (kind) {
    case "cover":
      return owner.path_cover_large
    case "smallCover":
      return owner.path_cover_small
    case "providerCover":
      return owner.url_cover
    case "manual":
      return owner.path_manual
    default:
      return owner.merged_screenshots?.[kind.screenshot]
  }
}

/** A provider's link may also be `file://`, for a file that only the server can read. */
const atProvider = (link: string): Option.Option<Address> =>
  Either.getRight(Either.try(() => new URL(link))).pipe(
    Option.filter(({ protocol }) => protocol === "https:" || protocol === "http:"),
    Option.map(({ href }) => ({ location: href, stamp: undefined, isManual: false })),
  )

/** A manual's link is relative to the resources folder. The others start at the site's root. */
const onServer = (link: string, isManual: boolean): Option.Option<Address> => {
  const [path = "", stamp] = link.split("?ts=")
  const segments = (path.startsWith("/") ? path : resources + path).split("/")
  if (segments.includes("..")) return Option.none()
  const location = segments.map(encodeComponent).join("/")
  return Option.some({ location, stamp: stamp === undefined ? undefined : encodeComponent(stamp), isManual })
}

/** None if the owner lists no such artwork. */
export const addressOf = (owner: Owner, kind: Kind): Option.Option<Address> => {
  const link = linkOf(owner, kind)
  if (!link) return Option.none()
  return kind === "providerCover" ? atProvider(link) : onServer(link, kind === "manual")
}

/** Whether the address is a provider's. */
export const isElsewhere = ({ location }: Address): boolean => !location.startsWith("/")

/** The address as text. Without `baseUrl`, one on the server stays a path. */
export const format = (address: Address, baseUrl = ""): string =>
  isElsewhere(address)
    ? address.location
    : `${baseUrl}${address.location}${address.stamp === undefined ? "" : `?ts=${address.stamp}`}`
