import { readFileSync } from "node:fs"
import { sharedPath } from "./shared.js"

/** The RomM releases that were recorded. */
export const versions = ["5.2.0", "4.9.2"] as const

/** One of a version's recorded JSON files. */
export const recordedJson = (version, name) => JSON.parse(readFileSync(sharedPath("romm", version, name), "utf8"))

/** A version's exchanges, `{ name, request, response }`, in the order they happened. */
export const exchangesOf = (version) =>
  readFileSync(sharedPath("romm", version, "exchanges.jsonl"), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
