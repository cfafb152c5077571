import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { afterAll, beforeAll, expect, it } from "vitest"
import { findBreaks } from "../scripts/released-types/breaks.mjs"
import { formatSnapshot, takeSnapshot } from "../scripts/released-types/snapshot.mjs"
import { projectRoot } from "./support/process.js"

const shape = (members) => `export interface A { ${members} }`
const value = (type) => `export const a: ${type}`
const generic = (error, services) => value(`<E, R>(x: Effect<1, E, R>) => Effect<1, E | ${error}, R | ${services}>`)
const branded = (members) => `const id: unique symbol; ${shape(`[id]: typeof id; ${members}`)}; ${value("(x: A) => A")}`
const secretive = (members) => `export class A { #private; private x; ${members} }; ${value("(x: A) => A")}`
const service = (members) => `const base: Context.TagClass<Tag, "Tag", A>; export class Tag extends base {}
  ${shape(members)}; ${value("Layer<Tag>")}`

// Each case is a module: `[title, as released, as it is now, the exception to export A]`.
const additions = [
  ["a new export", value("1"), `${value("1")}; ${shape("")}`],
  ["an optional member", shape("x: 1"), shape("x: 1; y?: 1")],
  ["an optional parameter", value("(x: 1) => 1"), value("(x: 1, y?: 1) => 1")],
  ["a wider parameter", value("(x: 1) => 1"), value("(x: 1 | 2) => 1")],
  ["an overload", value("(x: 1) => 1"), value("{ (x: 1): 1; (x: 2): 2 }")],
  ["a narrower error and requirement", generic("1 | 2", "1 | 2"), generic("1", "1")],
  ["a type parameter with a default", shape("x: 1"), "export interface A<T = 1> { x: T }"],
  ["a name for inline options", value("(x: { y?: 1 }) => 1"), `${shape("y?: 1")}; ${value("(x: A) => 1")}`],
  ["a member of a type with a private symbol", branded("x: 1"), branded("x: 1; y: 1")],
  ["a member of a class with private members", secretive("y: 1"), secretive("y: 1; z: 1")],
  ["an unchanged exported symbol", ...Array(2).fill(`export const id: unique symbol; ${shape("[id]: 1")}`)],
  ["a move behind a re-export", service("x: 1"), 'export * from "./moved.js"'],
  ["an accepted member of a service", service("x: 1"), service("x: 1; y: 1"), { newMembers: ["y"], reason: "ours" }],
  ["an accepted change", shape("x: 1"), shape("x: 2"), { reason: "it was wrong" }],
]

const breaks = [
  ["a removed value", `${value("1")}; ${shape("")}`, shape("")],
  ["a renamed type", shape("x: 1"), "export interface B { x: 1 }"],
  ["a class that became a type", "export class A {}", "class A {}; export type { A }"],
  ["a required member", shape("x: 1"), shape("x: 1; y: 1")],
  ["a required member of a service", service("x: 1"), service("x: 1; y: 1")],
  ["a member that became optional", shape("x: 1"), shape("x?: 1")],
  ["a removed optional member", shape("x: 1; y?: 1"), shape("x: 1")],
  ["a removed inline option", value("(x?: { y?: 1; z?: 1 }) => 1"), value("(x?: { y?: 1 }) => 1")],
  ["a removed member in a result", value("Effect<{ x: 1; y?: 1 }[]>"), value("Effect<{ x: 1 }[]>")],
  ["a removed parameter", value("(x: 1, y?: 1) => 1"), value("(x: 1) => 1")],
  ["a required parameter", value("(x: 1) => 1"), value("(x: 1, y: 1) => 1")],
  ["a narrower parameter", value("(x: 1 | 2) => 1"), value("(x: 1) => 1")],
  ["a narrower parameter of a method", shape("f(x: 1 | 2): 1"), shape("f(x: 1): 1")],
  ["a narrower constructor", "export class A { constructor(x: 1 | 2) }", "export class A { constructor(x: 1) }"],
  ["a removed overload", value("{ (x: 1): 1; (x: 2): 2 }"), value("(x: 1) => 1")],
  ["a wider error", generic("1", "1"), generic("1 | 2", "1")],
  ["a wider requirement", generic("1", "1"), generic("1", "1 | 2")],
  ["a Layer that provides less", value("Layer<1 | 2>"), value("Layer<1>")],
  ["a new member of a union", "export type A = 1 | 2", "export type A = 1 | 2 | 3"],
  ["a lost default of a type parameter", "export type A<T = 1> = T[]", "export type A<T> = T[]"],
  ["a tighter constraint", "export type A<T> = T[]", "export type A<T extends string> = T[]"],
  ["a change in an unexported type", `type B = 1; ${value("B")}`, `type B = 2; ${value("B")}`],
  ["a lost member of a type with a private symbol", branded("x: 1"), branded("")],
  ["a lost member of a class with private members", secretive("y: 1"), secretive("")],
  ["a member beyond the accepted one", shape(""), shape("x: 1; y: 1"), { newMembers: ["x"], reason: "ours" }],
  ["an exception that excuses nothing", shape(""), shape(""), { reason: "none" }],
  ["an exception without a reason", shape("x: 1"), shape("x: 2"), {}],
]

const cases = [...additions, ...breaks]
const moduleOf = (title) => title.replace(/\W/g, "_")

// Inside the project, where the samples find Effect.
mkdirSync(join(projectRoot, ".build"), { recursive: true })
const folder = mkdtempSync(join(projectRoot, ".build/released-types-"))
afterAll(() => rmSync(folder, { recursive: true }))

/** A built package with `modules`, whose entry point exports `exported`: `[name, module]` pairs. */
const build = (name, modules, exported) => {
  const imports = `import type { Effect } from "effect/Effect"; import type { Layer } from "effect/Layer"
    import * as Context from "effect/Context"`
  const exports = { ".": "./dist/index.js", "./types/*": { types: "./dist/*.d.ts" } }
  const files = [
    ["package.json", JSON.stringify({ name: "sample", type: "module", exports })],
    ["dist/index.d.ts", exported.map(([key, module]) => `export * as ${key} from "./${module}.js"`).join("\n")],
    ...Object.entries(modules).map(([module, text]) => [`dist/${module}.d.ts`, `${imports}\n${text}\nexport {}`]),
  ]
  for (const [path, text] of files) {
    mkdirSync(dirname(join(folder, name, path)), { recursive: true })
    writeFileSync(join(folder, name, path), text)
  }
  return join(folder, name)
}

let found = []
beforeAll(() => {
  const column = (index) => Object.fromEntries(cases.map((row) => [moduleOf(row[0]), row[index]]))
  const pairs = (modules) => Object.keys(modules).map((module) => [module, module])
  const one = value("1")
  const released = { ...column(1), Hidden: one, Relocated: one, Swapped: one }
  const inferred = (path) => ({
    [path]: "export interface Private { x: 1 }",
    Inferred: `import type { Private } from "./${path}.js"; export declare const a: Private`,
  })
  const current = { ...column(2), moved: service("x: 1"), Hidden: one, elsewhere: one, Swapped: one }
  const exported = [...pairs(column(2)), ["Relocated", "elsewhere"], ["Swapped", "moved"], ["Inferred", "Inferred"]]
  found = findBreaks(
    build("current", { ...current, ...inferred("internal/new") }, exported),
    JSON.parse(
      formatSnapshot(
        takeSnapshot(
          build("released", { ...released, ...inferred("internal/old") }, [
            ...pairs(released),
            ["Inferred", "Inferred"],
          ]),
        ),
      ),
    ),
    cases.flatMap(([title, , , exception]) => (exception ? [{ name: `${moduleOf(title)}.A`, ...exception }] : [])),
  )
})

const problemsOf = (title) => found.filter(({ name }) => name.startsWith(`${moduleOf(title)}.`))

it.each(additions)("the type check allows %s", (title) => expect(problemsOf(title)).toEqual([]))

it.each(breaks)("the type check refuses %s", (title) => expect(problemsOf(title)).not.toEqual([]))

it("the type check reports a change once, and not where the type is used", () => {
  expect(problemsOf("a required member of a service").map(({ name }) => name)).toEqual([
    "a_required_member_of_a_service.A",
  ])
})

it("the type check refuses a module that left its entry point or its path", () => {
  expect(found).toContainEqual({ name: "sample", problem: "Hidden is gone" })
  expect(found.map(({ name }) => name)).toEqual(expect.arrayContaining(["sample/types/Relocated", "Swapped.a"]))
})

it("the type check refuses to lose the path of a private type that a public declaration mentions", () => {
  expect(found.map(({ name }) => name)).toContain("sample/types/internal/old")
  expect(problemsOf("Inferred")).toEqual([])
})
