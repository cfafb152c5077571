/** The providers of an application, by scheme and priority. */
import { IllegalArgumentException } from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Ref from "effect/Ref"
import type * as Scope from "effect/Scope"
import * as Scheme from "#uri/Scheme"
import { type BadUri, UnsupportedProtocol } from "./MediaError.js"
import type { Provider } from "./MediaProvider.js"
import { type Locator, parse } from "./shared/MediaAddress.js"

/** The registry service, which every function of `Media` needs. */
export class MediaRegistry extends Context.Tag("romm-effect/MediaRegistry")<MediaRegistry, Service>() {}

/** A source is read from, and a sink is written to. */
export type Direction = "source" | "sink"

/** The operations of {@link MediaRegistry}. */
export interface Service {
  /** Adds a provider until the scope closes. Among equal priorities, the one added first is asked first. */
  readonly register: (provider: Provider) => Effect.Effect<void, IllegalArgumentException, Scope.Scope>
  readonly supports: (scheme: string, direction: Direction) => Effect.Effect<boolean>
  /** Whether some source can list the directories of this scheme. */
  readonly isScannable: (scheme: string) => Effect.Effect<boolean>
  /** The schemes that are served, in alphabetical order. */
  readonly schemes: (direction: Direction) => Effect.Effect<ReadonlyArray<string>>
  readonly providerFor: (uri: Locator, direction: Direction) => Effect.Effect<Provider, BadUri | UnsupportedProtocol>
}

interface Registration {
  readonly scheme: string
  readonly priority: number
  readonly scannable: boolean
  readonly provider: Provider
}

const registrationsOf = (provider: Provider): ReadonlyArray<Registration> =>
  Object.entries(provider.schemes).map(([scheme, { priority, scannable = false }]) => ({
    scheme,
    priority,
    scannable,
    provider,
  }))

const problemOf = ({ priority, provider, scheme }: Registration): string | undefined => {
  if (!Scheme.isValid(scheme) || scheme !== scheme.toLowerCase()) return `"${scheme}" is not a scheme in lower case`
  if (provider.direction !== "source" && provider.write === undefined) return "a sink needs `write`"
  const isPriority = Number.isInteger(priority) && priority >= 0 && priority <= 255
  return isPriority ? undefined : `a priority is a whole number from 0 to 255, not ${priority}`
}

/** Makes a registry without providers. */
export const make: Effect.Effect<Service> = Effect.gen(function* () {
  const registrations = yield* Ref.make<ReadonlyArray<Registration>>([])

  const serving = (direction: Direction) =>
    Effect.map(registrations, (all) => all.filter(({ provider }) => [direction, "both"].includes(provider.direction)))
  const candidates = (scheme: string, direction: Direction) =>
    Effect.map(serving(direction), (all) => all.filter((registration) => registration.scheme === scheme.toLowerCase()))
  const schemes: Service["schemes"] = (direction) =>
    Effect.map(serving(direction), (all) => [...new Set(all.map(({ scheme }) => scheme))].sort())

  return {
    register: (provider) =>
      Effect.gen(function* () {
        const added = registrationsOf(provider)
        const problem = added.map(problemOf).find(Boolean)
        if (problem) return yield* new IllegalArgumentException(`Cannot add the provider ${provider.name}: ${problem}.`)
        yield* Effect.acquireRelease(
          Ref.update(registrations, (all) => [...all, ...added].sort((a, b) => a.priority - b.priority)),
          () => Ref.update(registrations, (all) => all.filter((registration) => !added.includes(registration))),
        )
      }),
    supports: (scheme, direction) => Effect.map(candidates(scheme, direction), (all) => all.length > 0),
    isScannable: (scheme) => Effect.map(candidates(scheme, "source"), (all) => all.some(({ scannable }) => scannable)),
    schemes,
    providerFor: (locator, direction) =>
      Effect.gen(function* () {
        const { base } = yield* parse(locator)
        const scheme = base.scheme ?? ""
        const found = (yield* candidates(scheme, direction)).find(({ provider }) => provider.accepts?.(base) ?? true)
        if (found !== undefined) return found.provider
        return yield* new UnsupportedProtocol({ scheme, direction, supported: yield* schemes(direction) })
      }),
  }
})

/** A registry without providers. Each provider's layer adds one. */
export const layer: Layer.Layer<MediaRegistry> = Layer.effect(MediaRegistry, make)
