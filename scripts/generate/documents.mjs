// Joins the OpenAPI documents, the names and the corrections into one description of the API.
import * as corrections from "./corrections.mjs"
import * as names from "./names.mjs"

export const refName = (schema) => schema.$ref?.split("/").pop()

const fail = (message) => {
  throw new Error(message)
}

/** One model for both versions: it has every field and enum value, and requires what both require. */
const mergeModel = (newest, oldest = newest) => {
  if (newest.enum) return { ...newest, enum: [...new Set([...newest.enum, ...oldest.enum])] }
  const oldOnly = Object.entries(oldest.properties).filter(([name]) => !(name in newest.properties))
  return {
    ...newest,
    properties: { ...newest.properties, ...Object.fromEntries(oldOnly) },
    required: newest.required?.filter((name) => oldest.required?.includes(name)),
  }
}

const withoutNull = (schema) => {
  const members = schema.anyOf?.filter((member) => member.type !== "null")
  return members?.length === 1 ? members[0] : schema
}

const parameters = (operation, place, undeclared = {}) => {
  const found = (operation.parameters ?? []).filter((parameter) => parameter.in === place)
  const typeOf = ({ name, schema }) => {
    const type = withoutNull(schema)
    return (type.type === "string" && corrections.parameters.find(([pattern]) => pattern.test(name))?.[1]) || type
  }
  return {
    type: "object",
    properties: { ...Object.fromEntries(found.map((parameter) => [parameter.name, typeOf(parameter)])), ...undeclared },
    required: found.filter((parameter) => parameter.required).map((parameter) => parameter.name),
  }
}

const formField = (name, schema) => {
  const [, contentSchema] = corrections.jsonFields.find(([pattern]) => pattern.test(name)) ?? []
  return contentSchema ? { type: "string", contentSchema } : withoutNull(schema)
}

const bodyOf = (document, operation, corrected) => {
  if (corrected === "raw") return { kind: "raw", required: true }
  const file = { type: "string", contentMediaType: "application/octet-stream" }
  if (corrected === "namedFile") {
    return { kind: "multipart", required: true, schema: { type: "object", additionalProperties: file } }
  }
  if (corrected) return { kind: "json", required: true, schema: corrected }
  if (!operation.requestBody) return undefined
  const [[mediaType, content]] = Object.entries(operation.requestBody.content)
  const schema = document.components.schemas[refName(content.schema)] ?? withoutNull(content.schema)
  const required = operation.requestBody.required === true
  if (mediaType === "application/json") return { kind: "json", required, schema }
  // A form cannot say null, and one that holds a file is multipart whatever the document says.
  const properties = Object.fromEntries(Object.entries(schema.properties).map(([k, v]) => [k, formField(k, v)]))
  const hasFile = JSON.stringify(properties).includes("contentMediaType")
  return { kind: hasFile ? "multipart" : "form", required, schema: { ...schema, properties } }
}

const resultOf = (name, operation) => {
  const [, response] = Object.entries(operation.responses).find(([status]) => status.startsWith("2"))
  const schema = response.content?.["application/json"]?.schema
  if (schema === undefined) return "none"
  const untyped = Object.keys(schema).length === 0 || schema.additionalProperties === true
  return untyped ? fail(`${name}: the document does not type the result. Add it to corrections.mjs.`) : schema
}

const inputNames = (document, operation) => [
  ...(operation.parameters ?? []).map((parameter) => parameter.name),
  ...Object.keys(bodyOf(document, operation)?.schema.properties ?? {}).map((field) => `body.${field}`),
]

const describeOperation = (newest, oldest, resource, member, route) => {
  const name = `${resource}.${member}`
  const [method, shortPath, since] = route.split(" ")
  const path = `/api${shortPath}`
  const operation = newest.paths[path]?.[method.toLowerCase()] ?? fail(`${name}: the document has no ${route}.`)
  const old = oldest.paths[path]?.[method.toLowerCase()]
  if ((old === undefined) !== (since !== undefined))
    fail(`${name}: its version in names.mjs disagrees with the documents.`)

  const { inputs = {}, ...corrected } = corrections.operations[name] ?? {}
  const known = old && [...inputNames(oldest, old), ...Object.keys(inputs)]
  const undated = old && inputNames(newest, operation).find((input) => !known.includes(input))
  if (undated) fail(`${name}: older servers would ignore "${undated}". Give its version in corrections.mjs.`)

  return {
    ...corrected,
    resource,
    member,
    name,
    method,
    path,
    since,
    inputsSince: inputs,
    scopes: operation.security?.flatMap((scheme) => scheme.OAuth2PasswordBearer ?? []) ?? [],
    params: parameters(operation, "path"),
    query: parameters(operation, "query", corrected.query),
    headers: parameters(operation, "header"),
    body: bodyOf(newest, operation, corrected.body),
    result: corrected.result ?? resultOf(name, operation),
  }
}

const refsIn = (value) =>
  typeof value !== "object" || value === null
    ? []
    : value.$ref
      ? [refName(value)]
      : Object.values(value).flatMap(refsIn)

/** The models that operations use. Breadth first, so that each falls to the resource that is nearest to it. */
const placeModels = (operations, schemas) => {
  const models = new Map()
  const queue = operations.flatMap((operation) => refsIn(operation).map((key) => [key, operation.resource]))
  for (const [key, nearest] of queue) {
    if (models.has(key)) continue
    const [name, resource = nearest] = (names.models[key] ?? "").split(".").reverse()
    const schema = { ...schemas[key] }
    if (corrections.fields[key]) schema.properties = { ...schema.properties, ...corrections.fields[key] }
    models.set(key, { resource, name: name || key.replace(/(Schema|Response|Dict)$/, ""), schema })
    queue.push(...refsIn(schema).map((child) => [child, resource]))
  }
  return models
}

/** `{ operations, models }`, models by their name in the documents. Throws where the tables fall short. */
export const describeApi = (newest, oldest) => {
  const operations = Object.entries(names.operations).flatMap(([resource, members]) =>
    Object.entries(members).map(([member, route]) => describeOperation(newest, oldest, resource, member, route)),
  )
  for (const [path, methods] of Object.entries(newest.paths)) {
    for (const method of Object.keys(methods).map((key) => key.toUpperCase())) {
      const named = operations.filter((operation) => operation.method === method && operation.path === path)
      if (named.length !== 1) fail(`${method} ${path} needs exactly one name in names.mjs.`)
    }
  }
  const stray = Object.keys(corrections.operations).find((name) => !operations.some((other) => other.name === name))
  if (stray) fail(`corrections.mjs names ${stray}, which does not exist.`)

  const merged = Object.entries(newest.components.schemas).map(([key, schema]) => [
    key,
    mergeModel(schema, oldest.components.schemas[key]),
  ])
  return { operations, models: placeModels(operations, { ...Object.fromEntries(merged), ...corrections.models }) }
}
