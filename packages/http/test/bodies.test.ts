import { randomBytes } from "node:crypto"
import { FileSystem } from "@effect/platform"
import { NodeFileSystem } from "@effect/platform-node"
import { expect } from "@effect/vitest"
import { Effect, Schema, Stream } from "effect"
import * as Body from "#http/Body"
import * as Content from "#http/Content"
import * as Endpoint from "#http/Endpoint"
import { onEachTransport, pair } from "./support/servers.js"

const post = (content) => Endpoint.setBody(Endpoint.request("POST", "/"), content)
const inPieces = (bytes) => Stream.make(bytes.subarray(0, 7), bytes.subarray(7)).pipe(Stream.rechunk(1))
const framing = ({ headers }) => headers["content-length"] ?? headers["transfer-encoding"]

const onDisk = (name, bytes) =>
  Effect.gen(function* () {
    const fs = yield* FileSystem.FileSystem
    const path = `${yield* fs.makeTempDirectoryScoped()}/${name}`
    yield* fs.writeFile(path, bytes)
    return { fs, path, content: yield* Content.file(path) }
  }).pipe(Effect.provide(NodeFileSystem.layer))

onEachTransport((test) => {
  test("sets the type and length of text, bytes, JSON and files", function* () {
    const { client, seen } = yield* pair()
    const image = randomBytes(600_000)
    const files = [(yield* onDisk("a.png", image)).content, (yield* onDisk("empty", Buffer.of())).content]
    for (const content of [Content.text("é"), Content.bytes(Uint8Array.of(1)), Content.json([1]), ...files]) {
      yield* client.call(post(content))
    }
    expect(seen.map((request) => [request.headers["content-type"], framing(request)])).toEqual([
      ["text/plain; charset=utf-8", "2"],
      ["application/octet-stream", "1"],
      ["application/json", "3"],
      ["image/png", "600000"],
      ["application/octet-stream", "0"],
    ])
    expect(seen[3].body.equals(image)).toBe(true)
  })

  test("buffers a stream of up to 256 KiB to give it a length, unless told not to", function* () {
    const { client, seen } = yield* pair()
    const bytes = randomBytes(256 * 1024 + 1)
    yield* client.call(post(Content.stream(inPieces(bytes.subarray(1)))))
    yield* client.call(post(Content.stream(inPieces(bytes))))
    yield* client.call(post(Content.stream(inPieces(bytes.subarray(0, 20)))).pipe(Endpoint.bufferBody(false)))
    expect(seen.map(framing)).toEqual(["262144", "chunked", "chunked"])
    expect([seen[0].body.equals(bytes.subarray(1)), seen[1].body.equals(bytes)]).toEqual([true, true])
  })

  test("streams a multipart body that a parser reads back", function* () {
    const { client, seen } = yield* pair()
    const fields = Schema.Struct({
      title: Schema.String,
      id: Schema.Int,
      no: Schema.Null,
      files: Schema.Array(Body.File),
    })
    const upload = Endpoint.make({
      name: "upload",
      method: "POST",
      path: "/",
      body: Body.multipart(fields),
      result: Endpoint.none,
    })
    const save = randomBytes(400_000)
    const files = [(yield* onDisk("ゲーム.srm", save)).content, Content.text("hi", { name: 'a"\r\nX: y.txt' })]
    yield* client.call(upload({ body: { title: "é", id: 4, no: null, files } }))
    const { body, headers } = seen[0]
    const form = yield* Effect.promise(() => new Response(body, { headers }).formData())
    const [first, second] = form.getAll("files")
    expect([form.get("title"), form.get("id"), form.has("no"), first.name, second.size]).toEqual([
      "é",
      "4",
      false,
      "ゲーム.srm",
      2,
    ])
    expect(save.equals(Buffer.from(yield* Effect.promise(() => first.arrayBuffer())))).toBe(true)
    expect(body.includes('filename="a%22%0D%0AX: y.txt"')).toBe(true)
    expect(framing(seen[0])).toBe(String(body.length))
  })

  test("sends a small file, alone or as a part", function* () {
    const { client, seen } = yield* pair()
    const { content } = yield* onDisk("a.srm", Buffer.from("small"))
    const body = Body.multipart(Schema.Struct({ file: Body.File }))
    const upload = Endpoint.make({ name: "upload", method: "POST", path: "/", body, result: Endpoint.none })
    yield* client.call(post(content))
    yield* client.call(upload({ body: { file: content } }))
    expect(seen.map(({ body }) => body.includes("small"))).toEqual([true, true])
  })

  test("reports a body that fails or changes size, and the server never gets a whole request", function* () {
    const { client, seen } = yield* pair()
    const broken = Stream.concat(Stream.make(randomBytes(300_000)), Stream.fail("boom"))
    expect(yield* Effect.flip(client.call(post(Content.stream(broken))))).toMatchObject({
      _tag: "InvalidRequest",
      cause: "boom",
    })
    for (const [before, after] of [
      [300_000, 290_000],
      [300_000, 310_000],
      [512 * 1024, 600_000],
      [10, 9],
    ]) {
      const { fs, path, content } = yield* onDisk("a", randomBytes(before))
      yield* fs.truncate(path, after)
      expect((yield* Effect.flip(client.call(post(content)))).message).toContain("has the file changed?")
    }
    expect(seen.length).toBe(0)
  })

  test("refuses a missing file, a value with no JSON form and a GET with a body", function* () {
    const { client } = yield* pair()
    const failures = [
      Effect.provide(Content.file("no-such-file"), NodeFileSystem.layer),
      client.call(post(Content.json(1n))),
      client.call(Endpoint.setBody(Endpoint.request("GET", "/"), Content.text("a"))),
    ]
    for (const failure of failures) expect((yield* Effect.flip(failure))._tag).toBe("InvalidRequest")
  })
})
