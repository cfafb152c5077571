import { describe, expect, it } from "@effect/vitest"
import { Effect, Option } from "effect"
import * as RommConfig from "#client/RommConfig"
import * as Artwork from "#library/Artwork"
import * as Fault from "#testing/Fault"
import { connect } from "../../client/test/support/client.ts"
import { reply, serve } from "../../http/test/support/servers.ts"
import { libraryOf, setUp } from "./support.ts"

const bytesOf = (text) => new Uint8Array(Buffer.from(text, "latin1"))
const jpeg = (text) => bytesOf(`\xff\xd8\xff\xe0${text}`)
const game = "roms/gb/Game.gb"

const withArtwork = (artwork) =>
  Effect.gen(function* () {
    const { server, use, select } = yield* setUp({ library: libraryOf(game), artwork: { [game]: artwork } })
    const rom = Effect.map(select({ all: true }), ([rom]) => rom)
    const statuses = Effect.map(server.requests, (all) =>
      all.filter(({ url }) => url.startsWith("/assets/")).map(({ status }) => status),
    )
    return { server, use, rom, statuses }
  })

describe("url", () => {
  const base = "https://example.com/romm"
  const resources = `${base}/assets/romm/resources`
  it.effect.each([
    [
      { path_cover_large: "/assets/romm/resources/roms/1/2/cover/big.png?ts=2026-01-02 03:04:05+00:00" },
      "cover",
      `${resources}/roms/1/2/cover/big.png?ts=2026-01-02%2003%3A04%3A05%2B00%3A00`,
    ],
    [
      { path_manual: "roms/1/2/manual/Café #1?50%.pdf" },
      "manual",
      `${resources}/roms/1/2/manual/Caf%C3%A9%20%231%3F50%25.pdf`,
    ],
    [{ merged_screenshots: ["/a.jpg", "/b.jpg"] }, { screenshot: 1 }, `${base}/b.jpg`],
    [{ url_cover: "https://images.example/a b.jpg?id=1" }, "providerCover", "https://images.example/a%20b.jpg?id=1"],
    [{ path_cover_large: "//other.example/a.png" }, "cover", `${base}//other.example/a.png`],
    [{ path_cover_large: "", url_cover: "https://images.example/a.jpg" }, "cover", undefined],
    [{ path_cover_small: null }, "smallCover", undefined],
    [{ merged_screenshots: [] }, { screenshot: 0 }, undefined],
    [{ url_cover: "file://gb/images/a.png" }, "providerCover", undefined],
    [{ path_manual: "../../../api/users" }, "manual", undefined],
  ])("%j", ([owner, kind, expected]) =>
    Artwork.url(owner, kind).pipe(
      Effect.map((url) => expect(Option.getOrUndefined(url)).toBe(expected)),
      Effect.provide(RommConfig.layer({ url: base })),
    ),
  )
})

it.scopedLive("fetches each kind, and names its format by its bytes", () =>
  Effect.gen(function* () {
    const artwork = { cover: jpeg("cover"), screenshots: [bytesOf("GIF89a")], manual: bytesOf("%PDF-1.4\n\xff") }
    const { use, ...rest } = yield* withArtwork(artwork)
    const rom = yield* rest.rom
    const get = (kind) =>
      Effect.map(Effect.flatten(use(Artwork.get(rom, kind))), (file) => [
        [...file.bytes],
        file.mediaType,
        file.extension,
      ])

    expect(yield* get("cover")).toEqual([[...artwork.cover], "image/jpeg", "jpg"])
    expect(yield* get("smallCover")).toEqual([[...artwork.cover], "image/jpeg", "jpg"])
    expect(yield* get({ screenshot: 0 })).toEqual([[...artwork.screenshots[0]], "image/gif", "gif"])
    expect(yield* get("manual")).toEqual([[...artwork.manual], "application/pdf", "pdf"])
    expect(yield* use(Artwork.get(rom, { screenshot: 1 }))).toEqual(Option.none())
  }),
)

it.scopedLive("fetches a cover once, and again only when it is another", () =>
  Effect.gen(function* () {
    const { server, use, rom, statuses } = yield* withArtwork({ cover: jpeg("one") })
    const check = (version) => Effect.flatMap(rom, (rom) => use(Artwork.getIfChanged(rom, "cover", version)))

    const { file } = yield* check("not a version")
    expect(yield* check(file.version)).toEqual({ _tag: "Unchanged", version: file.version })
    expect(yield* statuses).toEqual([200])

    yield* server.setArtwork({ [game]: { cover: jpeg("one") } })
    const touched = yield* check(file.version)
    expect(touched._tag).toBe("Unchanged")
    expect(yield* check(touched.version)).toEqual(touched)
    expect(yield* statuses).toEqual([200, 304])

    yield* server.setArtwork({ [game]: { cover: jpeg("two") } })
    expect([...(yield* check(touched.version)).file.bytes]).toEqual([...jpeg("two")])

    const listed = yield* rom
    yield* server.setArtwork({ [game]: {} })
    expect(yield* check(touched.version)).toEqual({ _tag: "Missing" })
    expect(yield* use(Artwork.getIfChanged(listed, "cover", undefined))).toEqual({ _tag: "Missing" })
    expect(yield* statuses).toEqual([200, 304, 200, 404])
  }),
)

it.scopedLive("always asks about a screenshot, whose link never changes", () =>
  Effect.gen(function* () {
    const { server, use, ...rest } = yield* withArtwork({ screenshots: [jpeg("one")] })
    const rom = yield* rest.rom
    const check = (version) => use(Artwork.getIfChanged(rom, { screenshot: 0 }, version))
    const { version } = (yield* check(undefined)).file
    expect((yield* check(version))._tag).toBe("Unchanged")
    yield* server.setArtwork({ [game]: { screenshots: [jpeg("two")] } })
    expect((yield* check(version))._tag).toBe("Changed")
  }),
)

it.scopedLive("passes nothing else off as artwork, and outlasts a cut connection", () =>
  Effect.gen(function* () {
    const { server, use, ...rest } = yield* withArtwork({ cover: jpeg("cover"), manual: bytesOf("%PDF-") })
    const rom = yield* rest.rom
    const path = "/assets/"
    const answer = (type, body) => Fault.status({ path, status: 200, headers: { "content-type": type }, body })
    for (const [fault, tag] of [
      [Fault.loginPage({ path }), "WebPageError"],
      [answer("image/png", "\n<!DOCTYPE html><p>%PDF-"), "WebPageError"],
      [answer("image/svg+xml", "<svg/>"), "DecodeError"],
      [answer("image/png", ""), "DecodeError"],
    ]) {
      for (const kind of ["cover", "manual"]) {
        yield* server.inject(fault)
        expect((yield* Effect.flip(use(Artwork.get(rom, kind))))._tag).toBe(tag)
      }
    }
    expect((yield* Effect.flip(use(Artwork.get({ path_manual: "/gone.md" }, "manual"))))._tag).toBe("WebPageError")

    yield* server.inject(Fault.drop({ path, after: 5 }))
    expect((yield* Effect.flatten(use(Artwork.get(rom)))).bytes).toHaveLength(9)
  }),
)

it.scopedLive("sends no credentials to another origin, and stores none of its secrets", () =>
  Effect.gen(function* () {
    const provider = yield* serve((response, { url }) =>
      (url === "/private" ? reply("", {}, 401) : reply(Buffer.from(jpeg("far"))))(response),
    )
    const { context, seen } = yield* connect(reply("", { location: `${provider.url}/moved` }, 302), {
      headers: { "x-proxy-key": "proxy-secret" },
    })
    const get = (owner, kind) => Effect.provide(Effect.flatten(Artwork.get(owner, kind)), context)

    const file = yield* get({ url_cover: `${provider.url}/a?key=provider-secret` }, "providerCover")
    expect(file.version).not.toContain("secret")
    yield* get({ path_cover_large: "/assets/a.png" }, "cover")
    expect((yield* Effect.flip(get({ url_cover: `${provider.url}/private` }, "providerCover")))._tag).toBe("Rejected")

    expect(seen[0].headers["x-proxy-key"]).toBe("proxy-secret")
    expect(provider.seen).toHaveLength(3)
    expect(JSON.stringify(provider.seen.map(({ headers }) => headers))).not.toContain("secret")
  }),
)
