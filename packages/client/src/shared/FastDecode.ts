/**
 * A quick path for decoding parsed JSON. Schema allocates a result for every field; here a Schema is compiled to plain
 * checks that hand the input back, and copy only what a transformation changes. The quick path never reports an error:
 * where a check fails the Schema itself decodes, so results and issues are always its own.
 */
import * as DateTime from "effect/DateTime"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as ParseResult from "effect/ParseResult"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import * as AST from "effect/SchemaAST"
import { completionOf } from "../internal/standIns.js"

const undecided = Symbol("undecided")

/** The decoded value, or `undecided`. */
type Step = (input: unknown) => unknown

const viaSchema = (ast: AST.AST): Step => {
  const decode = ParseResult.decodeUnknownEither(Schema.make(ast))
  return (input) => Either.getOrElse(decode(input), () => undecided)
}

const timestamp: Step = (input) =>
  typeof input === "string" ? Option.getOrElse(DateTime.make(input), () => undecided) : undecided

const array =
  (element: Step): Step =>
  (input) => {
    if (!Array.isArray(input)) return undecided
    let output: Array<unknown> = input
    for (let index = 0; index < input.length; index++) {
      const value = element(input[index])
      if (value === undecided) return undecided
      if (value === input[index]) continue
      if (output === input) output = input.slice()
      output[index] = value
    }
    return output
  }

const struct = (properties: ReadonlyArray<AST.PropertySignature>): Step => {
  const fields = new Map(properties.map((p) => [p.name, { step: compile(p.type), required: !p.isOptional }]))
  const required = properties.filter((property) => !property.isOptional).length
  return (input) => {
    if (!Predicate.isRecord(input)) return undecided
    let output = input
    let found = 0
    let excess = false
    for (const key in input) {
      const field = fields.get(key)
      if (field === undefined) {
        excess = true
        continue
      }
      const before = input[key]
      const value = field.step(before)
      if (value === undecided) return undecided
      if (field.required) found++
      if (value === before) continue
      if (output === input) output = { ...input }
      output[key] = value
    }
    if (found < required) return undecided
    return excess ? Object.fromEntries(Object.entries(output).filter(([key]) => fields.has(key))) : output
  }
}

/** Only `X | null | undefined`: among real alternatives, a failed check of one member does not mean that the next applies. */
const union = (ast: AST.Union): Step => {
  const isNull = (member: AST.AST): boolean => AST.isLiteral(member) && member.literal === null
  const [only, ...others] = ast.types.filter((member) => !isNull(member) && !AST.isUndefinedKeyword(member))
  if (only === undefined || others.length > 0) return viaSchema(ast)
  const step = compile(only)
  return ast.types.some(isNull) ? (input) => (input === null ? null : step(input)) : step
}

const build = (ast: AST.AST): Step => {
  if (ast === Schema.Int.ast) return (input) => (Number.isSafeInteger(input) ? input : undecided)
  if (ast === Schema.DateTimeUtc.ast) return timestamp
  switch (ast._tag) {
    case "StringKeyword":
      return (input) => (typeof input === "string" ? input : undecided)
    case "NumberKeyword":
      return (input) => (typeof input === "number" ? input : undecided)
    case "BooleanKeyword":
      return (input) => (typeof input === "boolean" ? input : undecided)
    case "Suspend": {
      let step: Step | undefined
      return (input) => {
        step ??= compile(ast.f())
        return step(input)
      }
    }
    case "Transformation": {
      const complete = completionOf(ast)
      if (complete === undefined) return viaSchema(ast)
      const step = compile(ast.from)
      return (input) => {
        const sent = step(input)
        return sent === undecided ? undecided : complete(sent as Record<string, unknown>)
      }
    }
    case "Union":
      return union(ast)
    case "TupleType": {
      const [element, ...after] = ast.rest
      const isArray = element !== undefined && ast.elements.length === 0 && after.length === 0
      return isArray ? array(compile(element.type)) : viaSchema(ast)
    }
    case "TypeLiteral": {
      const properties = ast.propertySignatures
      const isStruct = properties.length > 0 && ast.indexSignatures.length === 0
      return isStruct ? struct(properties) : viaSchema(ast)
    }
    default:
      return viaSchema(ast)
  }
}

const compiled = new WeakMap<AST.AST, Step>()

const compile = (ast: AST.AST): Step => {
  const step = compiled.get(ast) ?? build(ast)
  compiled.set(ast, step)
  return step
}

/** Whether the quick path decodes this JSON. */
export const fits = (ast: AST.AST, json: unknown): boolean => compile(ast)(json) !== undecided

/**
 * `schema` with the quick path in front. Its transformations must be pure. The result may share parts of the input.
 * `repair` is given only what does not fit, so it costs other answers nothing.
 */
export const withFastDecode = <A, I>(
  schema: Schema.Schema<A, I>,
  repair?: (ast: AST.AST, json: unknown) => unknown,
): Schema.Schema<A, I> =>
  Schema.declare([schema], {
    decode: (inner) => {
      const step = compile(inner.ast)
      const decode = ParseResult.decodeUnknown(inner)
      return (input, options) => {
        if ((options.onExcessProperty ?? "ignore") !== "ignore") return decode(input, options)
        const value = step(input)
        if (value !== undecided) return ParseResult.succeed(value as A)
        const repaired = repair === undefined ? input : repair(inner.ast, input)
        const retried = repaired === input ? undecided : step(repaired)
        return retried === undecided ? decode(repaired, options) : ParseResult.succeed(retried as A)
      }
    },
    encode: (inner) => (input, options) => ParseResult.encodeUnknown(inner)(input, options),
  })
