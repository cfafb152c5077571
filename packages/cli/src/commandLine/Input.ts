/** What a command takes: its flags and operands as data, with the function that reads their values. */
import * as Arr from "effect/Array"
import * as Either from "effect/Either"
import * as Record from "effect/Record"
import type { Value } from "./Value.js"

interface Described {
  readonly description: string
  readonly required: boolean
  readonly repeats: boolean
}

/** A parameter that is given by name. */
export interface Flag extends Described {
  readonly _tag: "Flag"
  /** The name, then any aliases, each with its dashes. */
  readonly names: Arr.NonEmptyReadonlyArray<string>
  /** Undefined for a flag that is only on or off. */
  readonly value: Value<unknown> | undefined
}

/** A parameter that is given by position. */
export interface Operand extends Described {
  readonly _tag: "Operand"
  readonly value: Value<unknown>
  /** Whether it takes the words after `--`, and no others. */
  readonly trailing: boolean
}

export type Parameter = Flag | Operand

/** Some parameters, and how their words become an `A`. */
export interface Input<A> {
  readonly parameters: ReadonlyArray<Parameter>
  /** Fails with sentences for the user, which quote no value: a value may be a secret. */
  readonly read: (wordsOf: (parameter: Parameter) => ReadonlyArray<string>) => Either.Either<A, string>
}

export type Values<Inputs> = { readonly [Key in keyof Inputs]: Inputs[Key] extends Input<infer A> ? A : never }

/** What messages call a parameter: `--to`, or `FILE`. */
export const nameOf = (parameter: Parameter): string =>
  parameter._tag === "Flag" ? parameter.names[0] : parameter.value.placeholder

/** Every value that was given for one parameter. `Flag` and `Operand` build on this. */
export const fromParameter = <A>(parameter: Parameter, value: Value<A>): Input<ReadonlyArray<A>> => ({
  parameters: [parameter],
  read: (wordsOf) => {
    const words = wordsOf(parameter)
    if (parameter.required && words.length === 0) return Either.left(`${nameOf(parameter)} is missing.`)
    const problem = () => `${nameOf(parameter)} ${parameter._tag === "Flag" ? "takes" : "must be"} ${value.expected}.`
    return Either.all(words.map((word) => Either.fromOption(value.parse(word), problem)))
  },
})

/** Changes the value, or refuses it with a sentence. */
export const mapOrFail = <A, B>(input: Input<A>, f: (value: A) => Either.Either<B, string>): Input<B> => ({
  parameters: input.parameters,
  read: (wordsOf) => Either.flatMap(input.read(wordsOf), f),
})

export const map = <A, B>(input: Input<A>, f: (value: A) => B): Input<B> =>
  mapOrFail(input, (value) => Either.right(f(value)))

/** Several inputs as one, which reports the problems of them all. The help lists them in this order. */
export const all = <Inputs extends Readonly<Record<string, Input<unknown>>>>(
  inputs: Inputs,
): Input<Values<Inputs>> => ({
  parameters: Object.values(inputs).flatMap((input) => input.parameters),
  read: (wordsOf) => {
    const results = Record.map<string, Input<unknown>, Either.Either<unknown, string>>(inputs, ({ read }) =>
      read(wordsOf),
    )
    const problems = Arr.getLefts(Object.values(results))
    return problems.length > 0
      ? Either.left(problems.join(" "))
      : Either.right(Record.getRights(results) as Values<Inputs>)
  },
})
