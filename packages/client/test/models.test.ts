import { describe, expect, it } from "@effect/vitest"
import { Arbitrary, DateTime, Either, FastCheck, ParseResult, Redacted, Schema } from "effect"
import * as Resources from "#client/generated/index"
import { withFastDecode } from "#client/shared/FastDecode"
import { leastJson } from "./support/models.ts"

const { Roms, Tasks, Users, Auth } = Resources
const models = Object.entries(Resources).flatMap(([resource, members]) =>
  Object.entries(members).flatMap(([name, member]) =>
    Schema.isSchema(member) ? [[`${resource}.${name}`, member]] : [],
  ),
)

const outcome = (schema, json) =>
  Either.mapLeft(ParseResult.decodeUnknownEither(schema)(json), ParseResult.ArrayFormatter.formatIssueSync).pipe(
    Either.merge,
  )

describe.each([
  ["the Schema", (schema) => Schema.decodeUnknownSync(schema)],
  ["the quick path", (schema) => Schema.decodeUnknownSync(withFastDecode(schema))],
])("models, by %s", (_, decode) => {
  it("take a field and an enum value that a newer server adds", () => {
    const user = decode(Users.User)({ ...leastJson(Users.User), role: "curator", mood: "fine" })
    expect(user.role).toBe("curator")
    expect(user).not.toHaveProperty("mood")
  })

  it("read a new kind of task as a generic one, but not a broken known one", () => {
    const status = leastJson(Tasks.TaskStatus)
    expect(decode(Tasks.TaskStatus)({ ...status, task_type: "backup" }).task_type).toBe("generic")
    expect(() => decode(Tasks.TaskStatus)({ ...status, task_type: "scan", meta: 1 })).toThrow("meta")
  })

  it.each(["2024-05-06T07:08:09.123456+00:00", "2024-05-06T09:08:09.123+02:00", "2024-05-06T07:08:09.123"])(
    "read the timestamp %s as UTC",
    (created_at) => {
      const rom = decode(Roms.Rom)({ ...leastJson(Roms.Rom), created_at })
      expect(DateTime.formatIso(rom.created_at)).toBe("2024-05-06T07:08:09.123Z")
    },
  )

  it("hide tokens", () => {
    const token = decode(Auth.Token)({ ...leastJson(Auth.Token), access_token: "hunter2" })
    expect(JSON.stringify(token)).not.toContain("hunter2")
    expect(Redacted.value(token.access_token)).toBe("hunter2")
  })
})

describe("the quick path", () => {
  const slots = (json) =>
    typeof json === "object" && json !== null
      ? Object.keys(json).flatMap((key) => [[json, key], ...slots(json[key])])
      : []
  const junk = [null, 1, 1.5, "text", "2024-13-45", true, [], [null], {}, { surprise: 1 }]
  const damages = [
    (parent, key) => (Array.isArray(parent) ? parent.pop() : delete parent[key]),
    (parent) =>
      Array.isArray(parent) || Object.defineProperty(parent, "__proto__", { value: { id: 1 }, enumerable: true }),
    ...junk.map((value) => (parent, key) => Object.assign(parent, { [key]: value })),
  ]

  it.each(models)("gives the results and issues of the Schema for %s, and leaves its input alone", (_, schema) => {
    const quick = withFastDecode(schema)
    const samples = FastCheck.sample(Arbitrary.make(schema), { seed: 1, numRuns: 3 })
    const choices = FastCheck.sample(FastCheck.noBias(FastCheck.nat()), { seed: 2, numRuns: damages.length })
    for (const text of [leastJson(schema), ...samples.map((value) => Schema.encodeSync(schema)(value))].map((json) =>
      JSON.stringify(json),
    )) {
      for (const [index, damage] of [() => {}, ...damages].entries()) {
        const json = JSON.parse(text)
        const places = slots(json)
        if (places.length > 0) damage(...places[(choices[index] ?? 0) % places.length])
        const before = JSON.stringify(json)
        expect(outcome(quick, json)).toStrictEqual(outcome(schema, json))
        expect(JSON.stringify(json)).toBe(before)
      }
    }
  })

  it("is taken: what needs no change is not copied", () => {
    const json = leastJson(Roms.Rom)
    expect(Schema.decodeUnknownSync(withFastDecode(Roms.Rom))(json).metadatum).toBe(json.metadatum)
  })

  it("yields to parse options", () => {
    const decode = Schema.decodeUnknownSync(withFastDecode(Users.User), { onExcessProperty: "preserve" })
    expect(decode({ ...leastJson(Users.User), mood: "fine" }).mood).toBe("fine")
  })
})
