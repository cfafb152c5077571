import { dual } from "effect/Function"
import { assemble, type Components, isUri, type Uri } from "./model.js"

/** What `remove` can take away. */
export type Removable = keyof Components | "password"

/** Removes components. The userinfo and port go with the host, and the path is left empty. */
export const remove: {
  (...components: ReadonlyArray<Removable>): (self: Uri) => Uri
  (self: Uri, ...components: ReadonlyArray<Removable>): Uri
} = dual(
  (args) => isUri(args[0]),
  (self: Uri, ...components: ReadonlyArray<Removable>) => {
    const kept = (name: keyof Components): string | undefined => (components.includes(name) ? undefined : self[name])
    const host = kept("host")
    const userinfo = components.includes("password") ? kept("userinfo")?.split(":", 1)[0] : kept("userinfo")
    return assemble({
      scheme: kept("scheme"),
      userinfo: host === undefined ? undefined : userinfo,
      host,
      port: host === undefined ? undefined : kept("port"),
      path: kept("path") ?? "",
      query: kept("query"),
      fragment: kept("fragment"),
    })
  },
)
