/** The marks of tolerant reading: the fields that a model needs, and those of a value that could not be read. */
import * as Option from "effect/Option"
import type * as Schema from "effect/Schema"
import * as AST from "effect/SchemaAST"

const NeededId = Symbol.for("romm-effect/Needed")

/**
 * Marks a struct as one that the client reads even where fields are missing or of another type, unless they are
 * `needed`. A field is a path such as `files.*.id`. The struct must have the member `unreadable_fields`.
 */
export const tolerant = <S extends Schema.Annotable.All>(
  needed: ReadonlyArray<string>,
  struct: S,
): Schema.Annotable.Self<S> => struct.annotations({ [NeededId]: needed })

/** The needed fields of a tolerant struct. */
export const neededOf = (ast: AST.AST): ReadonlyArray<string> | undefined =>
  AST.isSuspend(ast)
    ? neededOf(ast.f())
    : Option.getOrUndefined(AST.getAnnotation<ReadonlyArray<string>>(ast, NeededId))

/** Whether a path is one of `fields`, lies inside one, or holds one. */
export const touches = (path: string, fields: ReadonlyArray<string>): boolean => {
  const steps = path.split(".")
  return fields.some((field) =>
    field.split(".").every((step, depth) => depth >= steps.length || step === "*" || step === steps[depth]),
  )
}

/** A value of a tolerant model. */
export interface Tolerated {
  readonly unreadable_fields?: ReadonlyArray<string> | undefined
}

/** Those of a value's unreadable fields that touch `fields`. */
export const unreadableAmong = (value: Tolerated, fields: ReadonlyArray<string>): ReadonlyArray<string> =>
  value.unreadable_fields?.filter((path) => touches(path, fields)) ?? []

/** Whether a field holds what the server sent, rather than an empty value. */
export const isReadable = <A extends Tolerated>(value: A, field: keyof A & string): boolean =>
  unreadableAmong(value, [field]).length === 0
