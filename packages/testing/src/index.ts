export * as Fault from "./Fault.js"
export * as ProviderContract from "./ProviderContract.js"
export * as StandIn from "./StandIn.js"
