/**
 * Tolerant reading. Where JSON does not fit a tolerant model, each field at fault is given its type's empty value and
 * is named in the model's `unreadable_fields`. A needed field is left as it came, for the Schema to refuse.
 */
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import * as AST from "effect/SchemaAST"
import { fits } from "../shared/FastDecode.js"
import { neededOf, touches } from "./unreadable.js"

/** The nearest tolerant model around a value, and the way from there. */
interface Place {
  readonly needed: ReadonlyArray<string>
  readonly unreadable: Array<string>
  readonly path: string
}

/** Gives the fields that a tolerant model must have, from those that it is marked with. */
export type Needs = (marked: ReadonlyArray<string>) => ReadonlyArray<string>

const epoch = "1970-01-01T00:00:00Z"

const isNull = (ast: AST.AST): boolean => AST.isLiteral(ast) && ast.literal === null

/** The JSON that says least. Undefined for a literal, since no other value may stand in for a tag. */
const emptyOf = (ast: AST.AST): unknown => {
  if (ast === Schema.DateTimeUtc.ast) return epoch
  switch (ast._tag) {
    case "Suspend":
      return emptyOf(ast.f())
    case "Refinement":
    case "Transformation":
      return emptyOf(ast.from)
    case "Union":
      return ast.types.some(isNull) ? null : emptyOf(ast.types[0])
    case "TypeLiteral":
      return Object.fromEntries(
        ast.propertySignatures.flatMap((p) => (p.isOptional ? [] : [[p.name, emptyOf(p.type)]])),
      )
    case "TupleType":
      return []
    case "StringKeyword":
      return ""
    case "NumberKeyword":
      return 0
    case "BooleanKeyword":
      return false
    default:
      return undefined
  }
}

const emptied = Symbol("emptied")

/** JSON with as much as possible made to fit. Whatever already fits is the same object. */
export const tolerate = (root: AST.AST, json: unknown, needs: Needs = (marked) => marked): unknown => {
  /** A field or an element, repaired, or `emptied` if it cannot be and may be done without. */
  const member = (ast: AST.AST, input: unknown, around: Place | undefined, key: PropertyKey): unknown => {
    if (input !== undefined && fits(ast, input)) return input
    if (around === undefined) return repair(ast, input, undefined)
    const place = { ...around, path: around.path === "" ? String(key) : `${around.path}.${String(key)}` }
    const noted = place.unreadable.length
    const output = repair(ast, input, place)
    if ((output !== undefined && fits(ast, output)) || touches(place.path, place.needed)) return output
    place.unreadable.splice(noted, Number.POSITIVE_INFINITY, place.path)
    return emptied
  }

  const struct = (ast: AST.TypeLiteral, input: Record<PropertyKey, unknown>, place: Place | undefined) => {
    const output = { ...input }
    for (const { name, type, isOptional } of ast.propertySignatures) {
      if (isOptional && input[name] === undefined) continue
      const value = member(type, input[name], place, name)
      const kept = value !== emptied ? value : isOptional ? undefined : emptyOf(type)
      if (kept === undefined) delete output[name]
      else output[name] = kept
    }
    return output
  }

  const model = (ast: AST.TypeLiteral, input: unknown, marked: ReadonlyArray<string>): unknown => {
    const place: Place = { needed: needs(marked), unreadable: [], path: "" }
    const isKnown = Predicate.isRecord(input) && ast.propertySignatures.some(({ name }) => name in input)
    // Something else altogether stays an error, unless the caller has waived what the model needs.
    if (!isKnown && place.needed.length >= marked.length) return input
    const output = struct(ast, Predicate.isRecord(input) ? input : {}, place)
    return place.unreadable.length === 0 ? output : { ...output, unreadable_fields: place.unreadable }
  }

  /** Beside the lists of a record, an entry that is no list of objects is a field that a newer server has added. */
  const record = (value: AST.AST, input: Record<string, unknown>, place: Place | undefined) => {
    if (place !== undefined || !AST.isTupleType(value)) return input
    const lists = Object.entries(input).filter(([, item]) => Array.isArray(item) && item.every(Predicate.isRecord))
    return lists.length === 0
      ? input
      : Object.fromEntries(lists.map(([key, list]) => [key, repair(value, list, place)]))
  }

  /** Among real alternatives only tolerant models are tried: emptying fields could make anything fit any struct. */
  const union = (ast: AST.Union, input: unknown, place: Place | undefined): unknown => {
    const members = ast.types.filter((type) => !isNull(type) && !AST.isUndefinedKeyword(type))
    if (members.length === 1 && members[0] !== undefined) return repair(members[0], input, place)
    for (const type of members.filter((candidate) => neededOf(candidate) !== undefined)) {
      const output = repair(type, input, place)
      if (fits(type, output)) return output
    }
    return input
  }

  const repair = (ast: AST.AST, input: unknown, place: Place | undefined): unknown => {
    switch (ast._tag) {
      case "Suspend":
        return repair(ast.f(), input, place)
      case "Transformation":
        return repair(ast.from, input, place)
      case "Union":
        return union(ast, input, place)
      case "TupleType": {
        const element = ast.rest[0]?.type
        if (element === undefined || !Array.isArray(input)) return input
        return input.map((item, index) => member(element, item, place, index)).filter((item) => item !== emptied)
      }
      case "TypeLiteral": {
        const marked = neededOf(ast)
        if (marked !== undefined) return model(ast, input, marked)
        if (!Predicate.isRecord(input)) return input
        const [index] = ast.indexSignatures
        return index === undefined ? struct(ast, input, place) : record(index.type, input, place)
      }
      default:
        return input
    }
  }

  return repair(root, json, undefined)
}
