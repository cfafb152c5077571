// Reads the public modules of the built package, with their declarations and comments.
import { readFileSync } from "node:fs"
import { join, relative } from "node:path"
import { SyntaxKind } from "typescript/ast"
import { compile, entryPointsOf, exportsOf } from "../released-types/compiler.mjs"

/** The prose and the `@example`s of a `/** … *\/` comment. */
const parseComment = (comment = "") => {
  const body = comment.slice(3, -2).replace(/^ *\* ?/gm, "")
  const [prose, ...examples] = body
    .replace("@deprecated", "Deprecated:")
    .split(/^@example\b/m)
    .map((part) => part.trim())
  const text = prose.replace(/\{@link ([^}]+)\}/g, "`$1`").replace(/\s+/g, " ")
  return { text, examples: examples.map((example) => example.replace(/^```\w*\n|\n```$/g, "")) }
}

const comments = /\/\*\*.*?\*\//gs

const commentOf = (node) =>
  parseComment(node.getSourceFile().text.slice(node.pos, node.getStart()).match(comments)?.at(-1))

/** A declaration on one line, without the words that every one has. */
const oneLine = (text) =>
  text
    .replace(comments, "")
    .replace(/import\("[^"]+"\)\.|\breadonly (?=[\w"]+\??:)/g, "")
    .replace(/\b(\w+)\.\1\b/g, "$1")
    .replace(/\s+/g, " ")
    .replace(/[; ]+$/, "")

const fieldOf = (member) => ({
  signature: oneLine(member.getText()).replace(/^(\w+\?: .*) \| undefined$/, "$1"),
  ...commentOf(member),
})

/** The fields of an object type. Those of a named type are written `...Name`. */
const fieldsOfType = (type) => {
  if (type.kind === SyntaxKind.IntersectionType) return type.types.flatMap(fieldsOfType)
  return type.members?.map(fieldOf) ?? [{ signature: `...${oneLine(type.getText())}`, ...parseComment() }]
}

/** A tagged error declares its fields as the type argument of the class that it extends. */
const fieldsOf = (node) => {
  const inherited = node.kind === SyntaxKind.ClassDeclaration && node.heritageClauses?.[0].types[0].typeArguments?.[0]
  return [...(inherited ? fieldsOfType(inherited) : []), ...node.members.map(fieldOf)]
}

const declarationOf = (name, node) => {
  const after = (end) => oneLine(node.getSourceFile().text.slice(node.name.end, end))
  switch (node.kind) {
    case SyntaxKind.ClassDeclaration:
    case SyntaxKind.InterfaceDeclaration: {
      const fields = fieldsOf(node)
      const isClass = node.kind === SyntaxKind.ClassDeclaration
      return {
        signature: isClass ? `class ${name}` : `interface ${name}${after(node.members.pos - "{".length)}`,
        fields: fields.filter(({ signature }) => !/^(get message\(|private |#|\[\w+\]\??:)/.test(signature)),
        ...commentOf(node),
      }
    }
    case SyntaxKind.VariableDeclaration:
      return { signature: name + after(node.end), fields: [], ...commentOf(node.parent.parent) }
    case SyntaxKind.TypeAliasDeclaration:
      return { signature: `type ${name}${after(node.end)}`, fields: [], ...commentOf(node) }
    default:
      return { signature: name + after(node.end), fields: [], ...commentOf(node) }
  }
}

/**
 * The entry points of the package at `root`, as `{ key, folder, modules }`. A module has its `name`, its `path` such
 * as `library/Library`, its comment, and its `declarations`, functions first. Generated endpoints have only the first two.
 */
export const readApi = (root) => {
  const { name, exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"))
  const keys = entryPointsOf(exports)
  const text = keys.map((key, index) => `import * as entry${index} from "${name}${key.slice(1)}"`).join("\n")

  return compile(root, text, ({ checker, file }) => {
    const moduleOf = ([name, module]) => {
      const { fileName } = module.declarations[0].resolve()
      const path = relative(join(root, "dist"), fileName).replaceAll("\\", "/").replace(".d.ts", "")
      if (path.includes("/generated/")) return { name, path }
      const source = readFileSync(join(root, "packages", `${path.replace("/", "/src/")}.ts`), "utf8")
      const declarations = [...exportsOf(checker, module)]
        .toSorted(([a], [b]) => /^[A-Z]/.test(a) - /^[A-Z]/.test(b))
        .flatMap(([name, symbol]) => symbol.declarations.map((handle) => declarationOf(name, handle.resolve())))
      return { name, path, declarations, ...parseComment(/^\/\*\*.*?\*\//s.exec(source)?.[0]) }
    }
    return keys.map((key, index) => ({
      key,
      folder: exports[key].split("/")[2],
      modules: [...exportsOf(checker, checker.getSymbolAtLocation(file.statements[index].moduleSpecifier))].map(
        moduleOf,
      ),
    }))
  })
}
