// Reads the public declarations of a built package. Wherever one mentions another public name, the snapshot refers to
// that name in the package under test. So each declaration is compared by itself: a change is reported once, where it
// was made, and not again for everything that uses it.
import { readFileSync } from "node:fs"
import { join, relative } from "node:path"
import { SyntaxKind } from "typescript/ast"
import { SymbolFlags } from "typescript/sync"
import { compile, entryPointsOf, exportsOf, identifierOf, original } from "./compiler.mjs"

const childrenOf = (node) => {
  const children = []
  node.forEachChild((child) => void children.push(child))
  return children
}

const declarationsOf = (symbol) => symbol.declarations.map((handle) => handle.resolve())

const keywords = new Map([
  [SyntaxKind.VariableDeclaration, "const"],
  [SyntaxKind.FunctionDeclaration, "function"],
  [SyntaxKind.ClassDeclaration, "class"],
  [SyntaxKind.InterfaceDeclaration, "interface"],
  [SyntaxKind.TypeAliasDeclaration, "type"],
])

/** The snapshot of the package at `root`, whose entry points each export modules: `export * as Name from "…"`. */
export const takeSnapshot = (root) => {
  const { name, version, exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"))
  const specifiers = entryPointsOf(exports).map((key) => name + key.slice(1))
  const text = specifiers.map((specifier, index) => `import * as entry${index} from "${specifier}"`).join("\n")

  return compile(root, text, ({ program, checker, file }) => {
    /** `download/Disk` for a node of dist/download/Disk.d.ts, and undefined for a node of another package. */
    const pathOf = (node) => {
      const path = relative(join(root, "dist"), node.getSourceFile().fileName).replaceAll("\\", "/")
      return path.startsWith("..") ? undefined : path.replace(/\.d\.ts$/, "")
    }

    const entries = {}
    const modules = new Map()
    for (const { moduleSpecifier } of file.statements) {
      entries[moduleSpecifier.text] = {}
      for (const [key, module] of exportsOf(checker, checker.getSymbolAtLocation(moduleSpecifier))) {
        if (!(module.flags & SymbolFlags.ValueModule)) throw new Error(`${moduleSpecifier.text}: ${key} is no module.`)
        const path = pathOf(declarationsOf(module)[0])
        entries[moduleSpecifier.text][key] = path
        modules.set(path, module)
      }
    }
    const members = [...modules].flatMap(([path, module]) =>
      Array.from(exportsOf(checker, module), ([key, symbol]) => ({ path, module, key, symbol })),
    )
    const publicNames = new Map(members.map(({ path, key, symbol }) => [symbol.id, `${identifierOf(path)}.${key}`]))

    const imports = {}
    const importOf = (specifier) => {
      imports[identifierOf(specifier)] = specifier
      return identifierOf(specifier)
    }

    /** Declarations that no public module exports, but that a public one mentions. */
    const helpers = new Map()
    const helperSymbols = new Set()
    const helperOf = (symbol) => {
      const id = `${identifierOf(pathOf(declarationsOf(symbol)[0]))}$$${symbol.name}`
      helperSymbols.add(symbol.id)
      if (!helpers.has(id)) helpers.set(id, "").set(id, declare(symbol, id))
      return id
    }

    /** What stands for a name such as `A` or `A.B`, or undefined where the name can stay. */
    const referenceTo = (node) => {
      const local = checker.getSymbolAtLocation(node)
      if (local === undefined) return undefined
      const symbol = original(checker, local)
      const [declaration] = declarationsOf(symbol)
      if (declaration === undefined) return undefined
      if (pathOf(declaration) !== undefined) {
        return keywords.has(declaration.kind) ? (publicNames.get(symbol.id) ?? helperOf(symbol)) : undefined
      }
      if (local === symbol || node.kind !== SyntaxKind.Identifier) return undefined
      const [binding] = declarationsOf(local)
      if (pathOf(binding) === undefined) return undefined
      if (binding.kind === SyntaxKind.NamespaceImport) return importOf(binding.parent.parent.moduleSpecifier.text)
      return `${importOf(binding.parent.parent.parent.moduleSpecifier.text)}.${(binding.propertyName ?? binding.name).text}`
    }

    /** Whether a member is private, or keyed by a symbol that users cannot name. No copy of it would be the same. */
    const isHidden = (member) => {
      if (member.name?.kind === SyntaxKind.PrivateIdentifier) return true
      if (member.modifiers?.some(({ kind }) => kind === SyntaxKind.PrivateKeyword)) return true
      if (member.name?.kind !== SyntaxKind.ComputedPropertyName) return false
      const key = original(checker, checker.getSymbolAtLocation(member.name.expression))
      return !publicNames.has(key.id) && pathOf(declarationsOf(key)[0]) !== undefined
    }

    /** The text of `node` from `start` on, without comments, and with references that hold outside its file. */
    const print = (node, start = node.getStart()) => {
      if (isHidden(node)) return ""
      if ([SyntaxKind.Identifier, SyntaxKind.QualifiedName, SyntaxKind.PropertyAccessExpression].includes(node.kind)) {
        const isLabel = node.parent.name?.pos === node.pos || node.parent.right?.pos === node.pos
        const reference = isLabel ? undefined : referenceTo(node)
        if (reference !== undefined) return reference
      }
      if (node.kind === SyntaxKind.ImportType && /^[.#]/.test(node.argument.literal.text)) {
        const parameters = node.typeArguments ? `<${node.typeArguments.map((type) => print(type)).join(", ")}>` : ""
        return `${node.isTypeOf ? "typeof " : ""}${referenceTo(node.qualifier)}${parameters}`
      }
      const children = childrenOf(node).filter((child) => child.end > start)
      if (children.length === 0 && !node.members) return node.getText()
      const between = (from, to) =>
        node
          .getSourceFile()
          .text.slice(from, to)
          .replace(/\/\*.*?\*\//gs, "")
          .replace(/\s*\n\s*/g, " ")
      const parts = children.map((child, i) => between(children[i - 1]?.end ?? start, child.getStart()) + print(child))
      return parts.join("") + between(children.at(-1)?.end ?? start, node.end)
    }

    const declare = (symbol, id) =>
      declarationsOf(symbol)
        .map((node) => {
          if (!keywords.has(node.kind)) throw new Error(`${symbol.name}: cannot record a ${SyntaxKind[node.kind]}.`)
          const rest = print(node, node.name.end).replace(/^: unique symbol/, ": symbol")
          return `declare ${keywords.get(node.kind)} ${id}${rest.replace(/;$/, "")};`
        })
        .join(" ")

    const describeType = (symbol) => {
      const node = declarationsOf(symbol).find(({ kind }) => /class|interface|type/.test(keywords.get(kind)))
      if (node === undefined) return undefined
      const parameters = node.typeParameters?.map((parameter) => ({
        name: parameter.name.text,
        constraint: parameter.constraint && print(parameter.constraint),
        optional: parameter.defaultType && true,
      }))
      // Users get a class's instances from its constructor, and cannot write a hidden member.
      const opaque = node.kind === SyntaxKind.ClassDeclaration || node.members?.some(isHidden) || undefined
      return { parameters, opaque }
    }

    const declarations = members.map(({ path, module, key, symbol }) => ({
      name: `${path}.${key}`,
      value: checker.getTypeOfSymbol(module).getProperty(key) && true,
      type: describeType(symbol),
      text: declare(symbol, `${identifierOf(path)}$${key}`),
    }))

    // The compiler names a type in a user's declarations by any loaded module that exports it, private ones too.
    const typePaths = {}
    for (const fileName of program.getSourceFileNames().toSorted()) {
      const source = fileName.startsWith(join(root, "dist").replaceAll("\\", "/")) && program.getSourceFile(fileName)
      const module = source && checker.getSymbolAtLocation(source)
      if (!module || [...modules.values()].some(({ id }) => id === module.id)) continue
      const names = [...exportsOf(checker, module)].filter(([, { id }]) => publicNames.has(id) || helperSymbols.has(id))
      if (names.length > 0) typePaths[pathOf(source)] = names.map(([key]) => key).join(" ")
    }
    return { name, version, entries, typePaths, imports, helpers: [...helpers.values()], declarations }
  })
}

/** A snapshot as JSON with one declaration on each line, so that a renewal reads as a diff. */
export const formatSnapshot = ({ declarations, ...rest }) =>
  JSON.stringify({ ...rest, declarations: [] }, null, 1).replace(
    /\[\]\n}$/,
    () => `[\n${declarations.map((declaration) => JSON.stringify(declaration)).join(",\n")}\n]\n}\n`,
  )
