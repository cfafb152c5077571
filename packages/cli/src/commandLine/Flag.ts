/** Declares flags. */
import * as Arr from "effect/Array"
import * as Input from "./Input.js"
import * as Value from "./Value.js"

/** A name with its dashes, or a name and its aliases: `["--to", "--dir"]`. */
export type Names = `--${string}` | readonly [`--${string}`, ...ReadonlyArray<`-${string}`>]

const describe = (names: Names, value: Input.Flag["value"], description: string): Input.Flag => ({
  _tag: "Flag",
  names: typeof names === "string" ? [names] : names,
  value,
  description,
  required: false,
  repeats: false,
})

/** A flag that is on or off. */
export const toggle = (names: Names, description: string): Input.Input<boolean> =>
  Input.map(Input.fromParameter(describe(names, undefined, description), Value.text("")), Arr.isNonEmptyReadonlyArray)

export const optional = <A>(names: Names, value: Value.Value<A>, description: string): Input.Input<A | undefined> =>
  Input.map(Input.fromParameter(describe(names, value, description), value), ([first]) => first)

export const required = <A>(names: Names, value: Value.Value<A>, description: string): Input.Input<A> =>
  Input.map(Input.fromParameter({ ...describe(names, value, description), required: true }, value), Arr.unsafeGet(0))

/**
 * A flag that may be given any number of times. Once the operands are given it also takes a list, as in `--rom 1 2`,
 * and with `commas` as in `--region us,eu`. Space around each word is dropped.
 */
export const repeated = <A>(
  names: Names,
  value: Value.Value<A>,
  description: string,
  options?: { readonly commas?: boolean },
): Input.Input<ReadonlyArray<A>> => {
  const { parameters, read } = Input.fromParameter({ ...describe(names, value, description), repeats: true }, value)
  const items = (word: string) => (options?.commas ? word.trim().split(",") : [word.trim()])
  return { parameters, read: (wordsOf) => read((flag) => wordsOf(flag).flatMap(items)) }
}
