import { SchemaAST as AST } from "effect"

/** The least JSON that a Schema decodes: required fields only, null where it may be, and empty arrays. */
export const leastJson = (schema) => {
  const least = (ast) => {
    switch (ast._tag) {
      case "Suspend":
        return least(ast.f())
      case "Union":
        return least(ast.types.at(-1))
      case "Literal":
        return ast.literal
      case "Refinement":
        return least(ast.from)
      case "TypeLiteral":
        return Object.fromEntries(
          ast.propertySignatures.filter((p) => !p.isOptional).map((p) => [p.name, least(p.type)]),
        )
      case "Transformation":
        return AST.isStringKeyword(ast.from) ? "2024-05-06T07:08:09.123456+00:00" : least(ast.from)
      default:
        return { StringKeyword: "", NumberKeyword: 0, BooleanKeyword: false, TupleType: [] }[ast._tag]
    }
  }
  return least(schema.ast)
}
