import * as Args from "@effect/cli/Args"
import * as Command from "@effect/cli/Command"
import * as Options from "@effect/cli/Options"
import { Duration, Either, Option } from "effect"
import { expect, it } from "vitest"
import { interpret } from "#cli/arguments"
import { optional, repeated, toggle } from "#cli/flags"
import { grammarOf } from "#cli/grammar"
import { help } from "#cli/help"
import { parseRate, parseTime } from "#cli/quantities"

const flags = {
  json: toggle("json", "JSON."),
  token: optional(Options.text("token"), "TOKEN", "A token."),
  roms: repeated(Options.integer("rom"), "ID", "Ids."),
}
const files = Args.text({ name: "file" }).pipe(Args.withDescription("Files."), Args.atLeast(1))
const get = Command.make("get", flags)
const put = Command.make("put", { ...flags, files }).pipe(Command.withDescription("Put files."))
const saves = Command.make("saves").pipe(Command.withSubcommands([Command.make("sync", flags)]))
const root = { operands: [], flags: [], subcommands: [get, put, saves].map(({ descriptor }) => grammarOf(descriptor)) }

const read = (line) => interpret(root, line.split(" "))

it.each([
  ["get --rom 1 2 --json", "get --rom 1 --rom 2 --json --"],
  ["get --rom=1 --rom=2", "get --rom 1 --rom 2 --"],
  ["--json --token put get", "get --json --token put --"],
  ["get --token=a=b", "get --token a=b --"],
  ["get --token -abc", "get --token -abc --"],
  ["put a --rom 1 b --json true", "put --rom 1 --json -- a b true"],
  ["put -- --help", "put -- --help"],
  ["saves --json sync", "saves sync --json --"],
])("reads `%s` as `%s`", (line, expected) => {
  expect(Either.getOrThrow(read(line)).words.join(" ")).toBe(expected)
})

it.each([
  ["get --rom", "--rom needs a value"],
  ["get --rom --json", "--rom needs a value"],
  ["get --rom=", "--rom needs a value"],
  ["get --json=no", "--json takes no value"],
  ["put --tokn=hunter2", "no flag --tokn. See `romm put --help`"],
  ["get --token a --token hunter2", "--token is given twice"],
  ["get --token a hunter2", "too many arguments"],
  ["gte", "get, put, saves"],
  ["saves", "sync"],
  ["--completions nope", "bash, fish"],
])("refuses `%s`, quoting no value", (line, expected) => {
  const { message } = Either.getOrThrow(Either.flip(read(line)))
  expect(message).toContain(expected)
  expect(message).not.toContain("hunter2")
})

it("gives the help of the command that is named, one line a flag", () => {
  const { command, grammar } = Either.getOrThrow(read("put --rom --help"))
  expect(help(command, grammar).join("\n")).toBe(`Put files.

Usage: romm put FILE... [FLAGS]

Arguments:
  FILE...  Files.

Flags:
  --json         JSON.
  --token TOKEN  A token.
  --rom ID...    Ids.`)
})

it("shows in the usage what is needed and what may be left out", () => {
  const name = Args.text({ name: "NAME" }).pipe(Args.withDescription("An optional name."), Args.optional)
  const dir = Options.text("dir").pipe(Options.withPseudoName("DIR"), Options.withDescription("No optional folder."))
  const grammar = grammarOf(Command.make("run", { ...flags, name, dir }).descriptor)
  expect(help(["run"], grammar)).toContain("Usage: romm run [NAME] --dir DIR [FLAGS]")
})

it("reads rates and times as people write them", () => {
  expect(["500", "500k", "1.5M", "2 MiB/s"].flatMap((text) => Option.toArray(parseRate(text)))).toEqual([
    500, 512_000, 1_572_864, 2_097_152,
  ])
  expect(["30", "500ms", "2m"].map((text) => Duration.toMillis(Option.getOrThrow(parseTime(text))))).toEqual([
    30_000, 500, 120_000,
  ])
  for (const text of ["0", "-1", "fast", "1,5", "1e3", "5constructor"]) {
    expect([parseRate(text), parseTime(text)]).toEqual([Option.none(), Option.none()])
  }
})
