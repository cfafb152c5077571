/** The implementation of `Endpoint` values. */
import * as Inspectable from "effect/Inspectable"
import { pipeArguments } from "effect/Pipeable"
import type { Content } from "../Content.js"
import type { Definition, Description, Endpoint, Fields, Headers, Query } from "../Endpoint.js"
import type { RequestOptions } from "../RequestOptions.js"

/** What combinators add to an endpoint, kept as given until it is run. */
export interface Overrides {
  readonly query: ReadonlyArray<Query>
  readonly headers: ReadonlyArray<Headers>
  readonly content: Content | undefined
  readonly options: RequestOptions
}

/** Shared by every description that lacks a group of fields. */
export const noFields: Fields = {}

const noOverrides: Overrides = { query: [], headers: [], content: undefined, options: {} }

const Proto = {
  ...Inspectable.BaseProto,
  // Input, headers and a one-off URL may hold secrets, so a logged endpoint shows only its name.
  toJSON(this: Description): unknown {
    return { _id: "romm-effect/Endpoint", name: this.name }
  },
  pipe(): unknown {
    // biome-ignore lint/complexity/noArguments: pipeArguments takes the arguments object
    return pipeArguments(this, arguments)
  },
}

export const make = <A, R>(description: Description<A, R>, input: unknown, overrides: Overrides): Endpoint<A, R> =>
  Object.assign(Object.create(Proto), description, { input, overrides })

export const define = <Input, A, R>(description: Description<A, R>): Definition<Input, A, R> => {
  const definition = (input?: unknown) => make(description, input, noOverrides)
  // A function's own `name` is read-only until it is redefined.
  return Object.assign(Object.defineProperty(definition, "name", { writable: true }), description)
}
