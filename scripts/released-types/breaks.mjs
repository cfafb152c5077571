// Asks the compiler whether a built package keeps the promises of a snapshot.
import { SyntaxKind } from "typescript/ast"
import { flattenDiagnosticMessage } from "typescript/sync"
import { compile, exportsOf, identifierOf } from "./compiler.mjs"
import { findLosses } from "./losses.mjs"

/** Functions that compile only if a declaration still holds. Each takes the released and the current type. */
const proofsOf = ({ name, value, type }, newMembers) => {
  const [path, key] = name.split(".")
  const released = `${identifierOf(path)}$${key}`
  const current = `${identifierOf(path)}.${key}`
  const proofs = value ? [`(a: typeof ${released}, b: typeof ${current}) { const _: typeof a = ${current} }`] : []
  if (type === undefined) return proofs

  const all = type.parameters ?? []
  const required = all.filter(({ optional }) => !optional)
  const list = (items) => (items.length === 0 ? "" : `<${items.join(", ")}>`)
  for (const parameters of required.length < all.length ? [all, required] : [all]) {
    const head = list(parameters.map(({ name, constraint }) => (constraint ? `${name} extends ${constraint}` : name)))
    const tail = list(parameters.map(({ name }) => name))
    const added = newMembers?.map((member) => JSON.stringify(member)).join(" | ")
    const built = added ? `Omit<typeof b, keyof Pick<typeof b, ${added}>>` : "typeof b"
    const body = `const read: typeof a = b${type.opaque ? "" : `; const build: ${built} = a`}`
    proofs.push(`${head}(a: ${released}${tail}, b: ${current}${tail}) { ${body} }`)
  }
  return proofs
}

/**
 * Every way in which the package at `root` breaks `snapshot`, as `{ name, problem }`. `accepted` holds the exceptions,
 * and one that excuses nothing is a problem too.
 */
export const findBreaks = (root, snapshot, accepted = []) => {
  const paths = [...new Set(Object.values(snapshot.entries).flatMap(Object.values))]
  const imports = [
    ...Object.entries(snapshot.imports),
    ...Object.keys(snapshot.entries).map((entry, index) => [`entry${index}`, entry]),
    ...paths.map((path) => [identifierOf(path), `${snapshot.name}/types/${path}`]),
  ]
  const exceptionOf = (name) => accepted.find((exception) => exception.name === name)
  // Each line is `[name, text]`, so that an error's line says whose it is.
  const lines = [
    ...imports.map(([id, specifier]) => [specifier, `import * as ${id} from "${specifier}";`]),
    ...Object.entries(snapshot.typePaths).map(([path, names]) => {
      const bindings = (names.match(/\S+/g) ?? []).map((name) => `${name} as ${identifierOf(path)}$$$${name}`)
      return [`${snapshot.name}/types/${path}`, `import type { ${bindings} } from "${snapshot.name}/types/${path}";`]
    }),
    ...snapshot.helpers.map((text) => [text.split(/[^\w$]/)[2], text]),
    ...snapshot.declarations.flatMap((declaration) => [
      [declaration.name, declaration.text],
      ...proofsOf(declaration, exceptionOf(declaration.name)?.newMembers).map((proof) => [
        declaration.name,
        `void function${proof};`,
      ]),
    ]),
  ]

  const found = compile(root, lines.map(([, text]) => text).join("\n"), ({ program, checker, file }) => {
    const nameAt = (position) => lines[file.getLineAndCharacterOfPosition(position).line][0]
    const errors = [
      ...program.getSyntacticDiagnostics(file.fileName),
      ...program.getSemanticDiagnostics(file.fileName),
    ].map((error) => ({ name: nameAt(error.pos), problem: flattenDiagnosticMessage(error, "\n") }))

    const failed = new Set(errors.map(({ name }) => name))
    const losses = file.statements.flatMap((statement) => {
      const name = nameAt(statement.end)
      if (statement.kind !== SyntaxKind.ExpressionStatement || failed.has(name)) return []
      const types = checker.getTypeAtLocation([...statement.expression.expression.parameters])
      return findLosses(checker, file, ...types).map((loss) => ({ name, problem: name.split("/").at(-1) + loss }))
    })

    const moduleAt = (specifier) =>
      checker.getSymbolAtLocation(
        file.statements[imports.findIndex(([, other]) => other === specifier)].moduleSpecifier,
      )
    const membersOf = (module) => (module === undefined ? new Map() : exportsOf(checker, module))
    const unreachable = Object.entries(snapshot.entries).flatMap(([entry, modules]) => {
      const exported = membersOf(moduleAt(entry))
      return Object.entries(modules).flatMap(([key, path]) => {
        if (!exported.has(key)) return [{ name: entry, problem: `${key} is gone` }]
        const viaEntry = membersOf(exported.get(key))
        const viaPath = membersOf(moduleAt(`${snapshot.name}/types/${path}`))
        return snapshot.declarations.flatMap(({ name }) => {
          const [home, member] = name.split(".")
          if (home !== path || !viaPath.has(member) || viaEntry.get(member)?.id === viaPath.get(member).id) return []
          return [{ name, problem: `${entry} exports no ${key}.${member}, or another one than types/${path}` }]
        })
      })
    })
    return [...errors, ...losses, ...unreachable]
  })

  const isExcused = ({ name }) => exceptionOf(name) !== undefined && exceptionOf(name).newMembers === undefined
  const isIdle = ({ name, newMembers }) =>
    !(newMembers === undefined ? found : snapshot.declarations).some((other) => other.name === name)
  return [
    ...found.filter((problem) => !isExcused(problem)),
    ...accepted.filter(isIdle).map(({ name }) => ({ name, problem: "its exception excuses nothing" })),
    ...accepted.filter(({ reason }) => !reason).map(({ name }) => ({ name, problem: "its exception has no reason" })),
  ]
}
