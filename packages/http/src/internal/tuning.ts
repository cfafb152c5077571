import * as Context from "effect/Context"
import * as FiberRef from "effect/FiberRef"
import type { Connection } from "../RequestOptions.js"

/** Present where the transport reads `currentTuning`, and never ends a cut-off body as a success. */
export class Tunable extends Context.Tag("romm-effect/Tunable")<Tunable, true>() {}

/** What a request asks of the transport beyond what an `HttpClientRequest` can say. */
export interface Tuning {
  readonly connection: Connection
  /** Whether the response will be read as a stream, and so may be very large. */
  readonly bulk: boolean
  /** Set by the transport, in case another one has been put in its place. */
  applied: boolean
}

/** The tuning of the request being sent. */
export const currentTuning: FiberRef.FiberRef<Tuning | undefined> = FiberRef.unsafeMake<Tuning | undefined>(undefined)

const names = ["connectTo", "ca", "clientCertificate", "insecure", "expectContinue", "http2"] as const

/** The first option in use that needs a tunable transport. */
export const tunedOption = (connection: Connection): string | undefined => names.find((name) => connection[name])
