/** ROMs that lack a field without which nothing can be done with them, and how to read a list or a ROM past that. */
import type * as Schema from "effect/Schema"
import * as Endpoint from "#http/Endpoint"
import * as Roms from "../generated/Roms.js"
import { tolerate } from "../internal/tolerance.js"
import { isReadable, neededOf, unreadableAmong } from "../internal/unreadable.js"
import { withFastDecode } from "./FastDecode.js"

export { isReadable, touches } from "../internal/unreadable.js"

/** A ROM that the server lists with a needed field missing or of another type. */
export interface UnusableRom {
  /** Undefined if the id is among the `fields`. */
  readonly id: number | undefined
  /** Its file name, or else its title, if either can be read. */
  readonly name: string | undefined
  /** Such as `fs_path` or `files.0.sha1_hash`. */
  readonly fields: ReadonlyArray<string>
}

/** The fields that every ROM must have. */
export const neededFields = (): ReadonlyArray<string> => neededOf(Roms.Rom.ast) ?? []

/** What makes a ROM unusable for a job that needs these fields, if anything does. */
export const check = (rom: Roms.Rom, needed?: ReadonlyArray<string>): UnusableRom | undefined => {
  if (rom.unreadable_fields === undefined) return undefined
  const fields = unreadableAmong(rom, needed ?? neededFields())
  if (fields.length === 0) return undefined
  return { id: isReadable(rom, "id") ? rom.id : undefined, name: rom.fs_name || rom.name || undefined, fields }
}

/** Names the ROM and what is wrong with it, without a full stop. */
export const describe = ({ id, name, fields }: UnusableRom): string => {
  const named = name === undefined ? "" : ` (${JSON.stringify(name.slice(0, 200))})`
  const more = fields.length > 5 ? ` and ${fields.length - 5} more` : ""
  return `ROM ${id ?? "without an id"}${named} has no usable ${fields.slice(0, 5).join(", ")}${more}`
}

/** What a user can do about it. */
export const remedy = "Rescan it on the server. If that does not help, look for a newer romm-effect."

/** A result in which a ROM needs no field at all, so that whoever takes it must `check` it. */
const keepingUnusable = <A, I>(schema: Schema.Schema<A, I>): (() => Endpoint.Result<A>) => {
  const needs = (marked: ReadonlyArray<string>) => (marked.includes("fs_path") ? [] : marked)
  let result: Endpoint.Result<A> | undefined
  return () => (result ??= Endpoint.json(withFastDecode(schema, (ast, json) => tolerate(ast, json, needs))))
}

const anyPage = /* @__PURE__ */ keepingUnusable(Roms.Page)
const anyRom = /* @__PURE__ */ keepingUnusable(Roms.DetailedRom)

/** `Roms.list`, whose page may hold unusable ROMs. */
export const list = (input: Roms.ListInput): Endpoint.Endpoint<Roms.Page> =>
  Endpoint.setResult(Roms.list(input), anyPage())

/** `Roms.get`, whose ROM may be unusable. */
export const get = (id: number): Endpoint.Endpoint<Roms.DetailedRom> => Endpoint.setResult(Roms.get({ id }), anyRom())
