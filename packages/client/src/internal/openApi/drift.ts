import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import * as AST from "effect/SchemaAST"
import type * as Endpoint from "#http/Endpoint"
import type { Document, Finding } from "../../OpenApi.js"
import * as Requirements from "../../Requirements.js"
import { isOlder } from "../../shared/Versions.js"
import { compareResult, dereference, listOf, objectAt, ourMembers, type Remark } from "./shapes.js"

/** Whether each input is required, by its name in an endpoint's input: `limit`, `body.name`. */
type Inputs = ReadonlyMap<string, boolean>

/** From this release on, the endpoints require every input that the server does. */
const baseline = "5.2.0"

const methods = ["get", "put", "post", "delete", "patch", "head", "options"]

/** Renaming a path parameter does not change a route. */
const keyOf = (route: string): string => route.replace(/\{[^}]*\}/g, "{}")

const fieldsOf = (schema: Schema.Schema.Any | undefined, prefix: string): Array<[string, boolean]> =>
  (schema === undefined ? [] : ourMembers(schema.ast))
    .filter(AST.isTypeLiteral)
    .flatMap((struct) => struct.propertySignatures)
    .map((field) => [prefix + String(field.name), !field.isOptional])

const inputsOf = (document: Document, endpoint: Endpoint.Description, operation: unknown): [Inputs, Inputs] => {
  const parameters = listOf(objectAt(operation).parameters)
    .map((parameter) => dereference(document.json, parameter))
    .filter((parameter) => parameter.in === "query" || parameter.in === "header")
  const [content] = Object.values(objectAt(operation, "requestBody", "content"))
  const body = dereference(document.json, objectAt(content).schema)
  const fields = Object.keys(objectAt(body.properties))
  return [
    new Map([
      ...fieldsOf(Schema.Struct({ ...endpoint.query, ...endpoint.headers }), ""),
      // Many bodies are untyped in the document.
      ...(fields.length > 0 ? fieldsOf(endpoint.body?.schema, "body.") : []),
    ]),
    new Map([
      ...parameters.map((parameter) => [String(parameter.name), parameter.required === true] as const),
      ...fields.map((name) => [`body.${name}`, listOf(body.required).includes(name)] as const),
    ]),
  ]
}

/** The server lacks a route or an input, which is expected if the server is older than `since`. */
const lacking = (document: Document, subject: string, since: string | undefined): Remark =>
  since !== undefined && isOlder(document.version, since)
    ? { kind: "TooOld", message: `${subject} needs RomM ${since}` }
    : { kind: "Breaking", message: `${subject} is unknown to the server` }

const compareInputs = (document: Document, endpoint: Endpoint.Description, operation: unknown): Array<Remark> => {
  const [ours, theirs] = inputsOf(document, endpoint, operation)
  const { inputsSince = {} } = Requirements.of(endpoint)
  const unknown = [...ours.keys()].filter((name) => !theirs.has(name) && inputsSince[name] !== null)
  return [
    ...unknown.map((name) => ({
      ...lacking(document, `input ${name}`, inputsSince[name] ?? undefined),
      lostInput: name,
    })),
    ...[...theirs].flatMap(([name, required]): Array<Remark> => {
      if (!required) return ours.has(name) ? [] : [{ kind: "Added", message: `input ${name} is new` }]
      if (!ours.has(name)) return [{ kind: "Breaking", message: `input ${name} is new, and required` }]
      // Older servers require some inputs that the newest does not, and say so themselves when one is left out.
      const isStricter = ours.get(name) === false && !isOlder(document.version, baseline)
      return isStricter ? [{ kind: "Breaking", message: `input ${name} is now required` }] : []
    }),
  ]
}

const compareOperation = (document: Document, endpoint: Endpoint.Description, operation: unknown): Array<Remark> => {
  if (operation === undefined) return [lacking(document, "the route", Requirements.of(endpoint).since)]
  const success = Object.entries(objectAt(operation, "responses")).find(([status]) => status.startsWith("2"))
  const theirs = objectAt(success?.[1], "content", "application/json", "schema")
  const ours = endpoint.result.schema
  const differences = ours === undefined ? [] : compareResult(document.json, ours.ast, theirs)
  return [...compareInputs(document, endpoint, operation), ...differences]
}

/** Every difference between the document and the endpoints. */
export const findDrift = (document: Document, endpoints: ReadonlyArray<Endpoint.Description>): Array<Finding> => {
  const live = Object.entries(objectAt(document.json, "paths")).flatMap(([path, item]) =>
    Object.entries(objectAt(item))
      .filter(([method, operation]) => methods.includes(method) && Predicate.isRecord(operation))
      .map(([method, operation]) => ({ route: `${method.toUpperCase()} ${path}`, operation })),
  )
  const operations = new Map(live.map(({ route, operation }) => [keyOf(route), operation]))
  const ours = endpoints.map((endpoint) => ({ endpoint, route: `${endpoint.method} ${endpoint.path}` }))
  const covered = new Set(ours.map(({ route }) => keyOf(route)))
  return [
    ...ours.flatMap(({ endpoint, route }) =>
      compareOperation(document, endpoint, operations.get(keyOf(route))).map(({ message, ...remark }) => ({
        ...remark,
        route,
        endpoint: endpoint.name,
        message: `${endpoint.name}: ${message}.`,
      })),
    ),
    ...live
      .filter(({ route }) => !covered.has(keyOf(route)))
      .map(
        ({ route }): Finding => ({ kind: "Added", route, endpoint: undefined, message: `${route} has no endpoint.` }),
      ),
  ]
}
