export * as Fault from "./Fault.js"
export * as StandIn from "./StandIn.js"
