/** Compares a Schema with a JSON Schema. The document comes from a server, so nothing about its form is assumed. */
import * as Predicate from "effect/Predicate"
import * as AST from "effect/SchemaAST"
import type { Finding } from "../../OpenApi.js"
import { neededOf, touches } from "../unreadable.js"

type Json = Readonly<Record<string, unknown>>

/** The object at a path, or an empty one. */
export const objectAt = (value: unknown, ...path: ReadonlyArray<string>): Json => {
  const found = path.reduce((parent, key) => (Predicate.isRecord(parent) ? parent[key] : undefined), value)
  return Predicate.isRecord(found) ? found : {}
}

/** The value if it is an array, or an empty one. */
export const listOf = (value: unknown): ReadonlyArray<unknown> => (Array.isArray(value) ? value : [])

/** Follows a `$ref` within the document, once. */
export const dereference = (document: Json, value: unknown): Json => {
  const { $ref } = objectAt(value)
  return typeof $ref === "string" ? objectAt(document, ...$ref.split("/").slice(1)) : objectAt(value)
}

const theirMembers = (document: Json, value: unknown): ReadonlyArray<Json> => {
  const schema = dereference(document, value)
  return Array.isArray(schema.anyOf) ? schema.anyOf.map((member) => dereference(document, member)) : [schema]
}

/** The alternatives of a Schema as they are in JSON. */
export const ourMembers = (ast: AST.AST): ReadonlyArray<AST.AST> => {
  switch (ast._tag) {
    case "Suspend":
      return ourMembers(ast.f())
    case "Refinement":
    case "Transformation":
      return ourMembers(ast.from)
    case "Union":
      return ast.types.flatMap(ourMembers)
    case "Declaration":
      return ast.typeParameters.length === 1 ? ast.typeParameters.flatMap(ourMembers) : [AST.unknownKeyword]
    default:
      return [ast]
  }
}

const jsonTypes: Partial<Record<AST.AST["_tag"], string>> = {
  StringKeyword: "string",
  NumberKeyword: "number",
  BooleanKeyword: "boolean",
  TupleType: "array",
  TypeLiteral: "object",
  UndefinedKeyword: "undefined",
}

/** Undefined where any type may fit. */
const jsonType = (ast: AST.AST): string | undefined =>
  AST.isLiteral(ast) ? (ast.literal === null ? "null" : typeof ast.literal) : jsonTypes[ast._tag]

/** A finding that does not yet name its route and endpoint. */
export type Remark = Omit<Finding, "route" | "endpoint">

/** The way to a value, and the nearest tolerant model on it: how many steps lead to that, and what it needs. */
interface Place {
  readonly path: ReadonlyArray<string>
  readonly model?: { readonly depth: number; readonly needed: ReadonlyArray<string> } | undefined
}

const inside = (place: Place, step: string): Place => ({ ...place, path: [...place.path, step] })

const breaking = ({ path, model }: Place, problem: string): Remark => {
  const field = path.slice(model?.depth).join(".")
  const isTolerated = model !== undefined && !touches(field, model.needed)
  return { kind: "Breaking", message: `${path.join(".")} ${problem}`, ...(isTolerated && { toleratedField: field }) }
}

/** Bounds the walk through a recursive pair of schemas. */
const maxDepth = 12

/** Where a response that follows `theirs` would not decode by `ours`, or would lose a field. */
export const compareResult = (document: Json, ours: AST.AST, theirs: unknown): ReadonlyArray<Remark> => {
  const compareFields = (struct: AST.TypeLiteral, schema: Json, around: Place): Array<Remark> => {
    if (!Predicate.isRecord(schema.properties) || struct.indexSignatures.length > 0) return []
    const { properties } = schema
    const { path } = around
    const needed = neededOf(struct)
    const place = needed === undefined ? around : { path, model: { depth: path.length, needed } }
    const known = new Set(struct.propertySignatures.map((field) => field.name))
    return [
      ...struct.propertySignatures.flatMap((field) => {
        const name = String(field.name)
        const isAbsent = !field.isOptional && !listOf(schema.required).includes(name)
        if (isAbsent) return [breaking(inside(place, name), "may be missing")]
        return compare(field.type, properties[name], inside(place, name))
      }),
      ...Object.keys(properties)
        .filter((name) => !known.has(name))
        .map((name): Remark => ({ kind: "Added", message: `${[...path, name].join(".")} is new` })),
    ]
  }

  const compare = (ast: AST.AST, schema: unknown, place: Place): Array<Remark> => {
    if (place.path.length > maxDepth) return []
    const members = ourMembers(ast)
    return theirMembers(document, schema).flatMap((member) => {
      if (typeof member.type !== "string") return []
      const type = member.type === "integer" ? "number" : member.type
      const [match, ...others] = members.filter((candidate) => (jsonType(candidate) ?? type) === type)
      if (match === undefined) return [breaking(place, `may be of type ${type}`)]
      // Among several objects there is no telling which is meant to be which.
      if (others.length > 0) return []
      if (AST.isTypeLiteral(match)) return compareFields(match, member, place)
      const element = AST.isTupleType(match) ? match.rest[0] : undefined
      return element === undefined ? [] : compare(element.type, member.items, inside(place, "*"))
    })
  }

  return compare(ours, theirs, { path: ["result"] })
}
