/** Declares operands: the arguments that are given by position. Each is named by its value's placeholder. */
import * as Arr from "effect/Array"
import * as Input from "./Input.js"
import type { Value } from "./Value.js"

const make = <A>(
  value: Value<A>,
  description: string,
  options: Partial<Pick<Input.Operand, "required" | "repeats" | "trailing">>,
): Input.Input<ReadonlyArray<A>> =>
  Input.fromParameter(
    { _tag: "Operand", value, description, required: true, repeats: false, trailing: false, ...options },
    value,
  )

export const required = <A>(value: Value<A>, description: string): Input.Input<A> =>
  Input.map(make(value, description, {}), Arr.unsafeGet(0))

/** An operand that may be left out. Declare it after the required ones. */
export const optional = <A>(value: Value<A>, description: string): Input.Input<A | undefined> =>
  Input.map(make(value, description, { required: false }), ([first]) => first)

/** The remaining operands, of which there must be at least one. */
export const oneOrMore = <A>(value: Value<A>, description: string): Input.Input<ReadonlyArray<A>> =>
  make(value, description, { repeats: true })

/** Every word after the first `--`, exactly as typed, such as another program's command line. It must have one. */
export const trailing = <A>(value: Value<A>, description: string): Input.Input<ReadonlyArray<A>> =>
  make(value, description, { repeats: true, trailing: true })
