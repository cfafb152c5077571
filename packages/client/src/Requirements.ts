/** What an endpoint needs of the server and of the caller. `RommClient` reads it from the endpoint's annotations. */
import * as Context from "effect/Context"
import type * as Endpoint from "#http/Endpoint"

/** What an endpoint needs. */
export interface Requirements {
  /** The scopes that the caller must have. A `Forbidden` error names them. */
  readonly scopes?: ReadonlyArray<string>
  /** The first release of RomM with the route. An older server is not asked. */
  readonly since?: string
  /**
   * The first release with each newer input, which an older server would silently ignore. `null` is for an input that
   * may be sent to any server, even one whose document lacks it. A body's field is `body.name`.
   */
  readonly inputsSince?: Readonly<Record<string, string | null>>
  /** False for a request that must not be sent twice, although its method says that it may. */
  readonly idempotent?: false
}

const Annotation = Context.GenericTag<Requirements>("romm-effect/Requirements")

/** The `annotations` of an endpoint with these requirements. */
export const annotations = (requirements: Requirements): Context.Context<never> =>
  Context.make(Annotation, requirements)

/** The requirements of an endpoint or its definition. */
export const of = (endpoint: Endpoint.Description): Requirements =>
  Context.getOrElse(endpoint.annotations, Annotation, () => ({}))
