/** Picks the provider for a locator. */
import * as Effect from "effect/Effect"
import type { MediaError } from "../MediaError.js"
import type { Provider } from "../MediaProvider.js"
import { type Direction, MediaRegistry } from "../MediaRegistry.js"
import { unsupported } from "../shared/Lookup.js"
import { type Address, type Locator, parse, parseExact } from "../shared/MediaAddress.js"

/** An address with the provider that was picked for it. */
export interface Target {
  readonly provider: Provider
  readonly address: Address
}

/** Picks the provider that reads or writes a locator. */
export const targetOf = (locator: Locator, direction: Direction): Effect.Effect<Target, MediaError, MediaRegistry> =>
  Effect.gen(function* () {
    const address = yield* direction === "sink" ? parseExact(locator) : parse(locator)
    const target = { address, provider: yield* (yield* MediaRegistry).providerFor(address.base, direction) }
    return direction === "sink" && address.members.length > 0 ? yield* unsupported(target, "write") : target
  })
