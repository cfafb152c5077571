/** Request validation that is as lenient as Pydantic's, with the same error messages. */
import * as Either from "effect/Either"

export interface Problem {
  readonly type: string
  readonly loc: ReadonlyArray<string | number>
  readonly msg: string
  readonly input: unknown
  readonly ctx?: object
}

type Parsed<A> = Either.Either<A, ReadonlyArray<Problem>>

/** How to read one parameter. */
export interface Field<A> {
  readonly parse: (input: unknown, loc: Problem["loc"]) => Parsed<A>
  /** Present if the parameter may be left out. */
  readonly fallback?: { readonly value: A }
  /** Whether a query or form may repeat the parameter. */
  readonly repeats?: boolean
}

export type Fields = Readonly<Record<string, Field<unknown>>>

export type Values<F> = { readonly [K in keyof F]: F[K] extends Field<infer A> ? A : never }

const scalar = <A>(type: string, msg: string, read: (input: unknown) => A | undefined): Field<A> => ({
  parse: (input, loc) => Either.fromNullable(read(input), () => [{ type, loc, msg, input }]),
})

const gather = <A>(results: ReadonlyArray<Parsed<A>>): Parsed<ReadonlyArray<A>> => {
  const problems = results.flatMap((result) => (Either.isLeft(result) ? result.left : []))
  return problems.length > 0 ? Either.left(problems) : Either.all(results)
}

export const string: Field<string> = scalar("string_type", "Input should be a valid string", (input) =>
  typeof input === "string" ? input : undefined,
)

export const oneOf = (words: ReadonlyArray<string>): Field<string> =>
  scalar("enum", `Input should be ${words.map((word) => `'${word}'`).join(", ")}`, (input) =>
    words.find((word) => word === input),
  )

export const boolean: Field<boolean> = scalar(
  "bool_parsing",
  "Input should be a valid boolean, unable to interpret input",
  (input) =>
    /^(1|t|true|y|yes|on)$/i.test(`${input}`) ? true : /^(0|f|false|n|no|off)$/i.test(`${input}`) ? false : undefined,
)

/** A moment, as milliseconds since the epoch. Without a zone it is UTC. */
export const moment: Field<number> = scalar(
  "datetime_from_date_parsing",
  "Input should be a valid datetime",
  (input) => {
    const [, date, time = "00:00", zone = "Z"] =
      /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+)(Z|[+-][\d:]+)?)?$/.exec(`${input}`) ?? []
    const parsed = Date.parse(`${date}T${time}${zone}`)
    return Number.isNaN(parsed) ? undefined : parsed
  },
)

/** Any JSON object. */
export const dictionary: Field<object> = scalar("dict_type", "Input should be a valid dictionary", (input) =>
  typeof input === "object" && input !== null && !Array.isArray(input) ? input : undefined,
)

/** A part of a multipart body that has a file name. */
export const file: Field<File> = scalar("value_error", "Value error, Expected UploadFile", (input) =>
  input instanceof File ? input : undefined,
)

const whole = scalar("int_parsing", "Input should be a valid integer, unable to parse string as an integer", (input) =>
  /^[+-]?\d+$/.test(`${input}`) ? Number(input) : undefined,
)

export const integer = (ge = Number.NEGATIVE_INFINITY, le = Number.POSITIVE_INFINITY): Field<number> => ({
  parse: (input, loc) =>
    Either.flatMap(whole.parse(input, loc), (value): Parsed<number> => {
      const beyond = (side: string, bound: number, ctx: object) =>
        Either.left([
          { type: `${side}_than_equal`, loc, msg: `Input should be ${side} than or equal to ${bound}`, input, ctx },
        ])
      return value < ge ? beyond("greater", ge, { ge }) : value > le ? beyond("less", le, { le }) : Either.right(value)
    }),
})

export const id: Field<number> = integer(1)

export const list = <A>(item: Field<A>): Field<ReadonlyArray<A>> => ({
  repeats: true,
  parse: (input, loc) =>
    Array.isArray(input)
      ? gather(input.map((value, index) => item.parse(value, [...loc, index])))
      : Either.left([{ type: "list_type", loc, msg: "Input should be a valid list", input }]),
})

/** A parameter with a default. */
export const or = <A, const B>(field: Field<A>, value: B): Field<A | B> => ({ ...field, fallback: { value } })

/** A parameter that is null when left out. */
export const optional = <A>(field: Field<A>): Field<A | null> => or(field, null)

/** Named values, from an object, a query or a form. Unknown names are ignored. */
export const struct = <F extends Fields>(fields: F): Field<Values<F>> => ({
  parse: (input, loc) => {
    const entries = Object.entries(fields).map(([name, field]): Parsed<[string, unknown]> => {
      const value = pick(input, name, field)
      if (value !== undefined) return Either.map(field.parse(value, [...loc, name]), (parsed) => [name, parsed])
      if (field.fallback) return Either.right([name, field.fallback.value])
      return Either.left([{ type: "missing", loc: [...loc, name], msg: "Field required", input: null }])
    })
    return Either.map(gather(entries), (pairs) => Object.fromEntries(pairs) as Values<F>)
  },
})

/** Named values from an object that has no other names. */
export const strictStruct = <F extends Fields>(fields: F): Field<Values<F>> => ({
  parse: (input, loc) => {
    const extra = Object.entries(Object(input))
      .filter(([name]) => !Object.hasOwn(fields, name))
      .map(([name, input]) => ({
        type: "extra_forbidden",
        loc: [...loc, name],
        msg: "Extra inputs are not permitted",
        input,
      }))
    return extra.length > 0 ? Either.left(extra) : struct(fields).parse(input, loc)
  },
})

const pick = (source: unknown, name: string, field: Field<unknown>): unknown => {
  if (!(source instanceof URLSearchParams || source instanceof FormData)) return Object(source)[name] ?? undefined
  const values = source.getAll(name)
  return field.repeats && values.length > 0 ? values : values.at(-1)
}
