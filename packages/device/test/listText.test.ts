/** The list formats on text as others write it: what is read from it, and that an edit changes nothing else. */
import { expect, it } from "@effect/vitest"
import { Effect, Either, FastCheck } from "effect"
import { emulationStation, retroArch } from "#device/GameList"

const open = (format, text) => Effect.runSync(format(text))
const problemOf = (format, text) => Effect.runSync(Effect.flip(format(text)))
const seeded = { seed: 21, numRuns: 500 }

it.each([
  ["<name>a &amp; b &lt;&#65;&#x1F3AE;&amp;lt;</name>", { name: "a & b <A🎮&lt;" }],
  ["<name>AT&T&nbsp;&#x110000;</name>", { name: "AT&T&nbsp;&#x110000;" }],
  ["<name>a<![CDATA[</name>&amp;]]><!-- ---- <b> -->c<?d e?></name>", { name: "a</name>&amp;c" }],
  ["<desc>a\r\nb\rc<i title='>'>d</i></desc >", { desc: "a\nb\ncd" }],
  ["<name/><name>second</name><more><path>./b</path></more>", { name: "", more: "./b" }],
])("reads %j", (fields, expected) => {
  const text = `<!DOCTYPE gameList><gameList><game id = '1&amp;2'>${fields}<path>a</path></game></gameList>`
  const list = open(emulationStation, text)
  expect([Object.fromEntries(list.get("./a")), list.get("./b")]).toEqual([{ "@id": "1&2", ...expected }, undefined])
})

it("keeps every character of a game list that an edit does not concern", () => {
  const lines = (...lines) => lines.join("\n")
  const head = ['<?xml version="1.0"?>', "<beside a='1'></beside>", "<gameList >", "  <!-- mine -->"]
  const own = "  <game id='7'><path>./own</path><name><![CDATA[A]]>&#66;&quot;</name><x></x></game>"
  const list = open(
    emulationStation,
    lines(
      ...[...head, "  <game><path>./gone</path></game>", own],
      ...["  <game>", "    <path>./a</path>", "    <name lang='en' />", "    <genre>Maze</genre>", "  </game>"],
      "</gameList>",
    ),
  )
  list.remove("./gone")
  list.rename("./a", "./b")
  for (const [field, value] of [["name", "B & <C>"], ["genre"], ["players", "2"]]) list.set("./b", field, value)
  list.add("./a")
  expect(list.toText()).toBe(
    lines(
      ...[...head, own, "  <game>", "    <path>./b</path>", "    <name lang='en' >B &amp; &lt;C&gt;</name>"],
      ...["\t\t<players>2</players>", "  </game>", "\t<game>", "\t\t<path>./a</path>", "\t</game>", "</gameList>"],
    ),
  )
})

it("fills a root that has no end tag, and declares no encoding that the written text does not have", () => {
  const list = open(emulationStation, '<?xml version="1.0" encoding="UTF-16"?><gameList/>')
  list.add("./é")
  expect(list.toText()).toBe(
    '<?xml version="1.0"?>\n<gameList>\n\t<game>\n\t\t<path>./é</path>\n\t</game>\n</gameList>',
  )
})

it.each([
  [emulationStation, `<gameList>\n${"<a>".repeat(100_000)}`, "it nests too deeply in line 2"],
  [retroArch, `{"items":\n${"[".repeat(100_000)}`, "it nests too deeply in line 2"],
  [emulationStation, `<gameList><g><path>a</path>${"<a/>".repeat(100_000)}</g></gameList>`, "too many elements"],
  [retroArch, `{"items":[{"path":"a","b":[${"0,".repeat(100_000)}0]}]}`, "too many values"],
  [emulationStation, "<gameList>\n<game>\n</gameList>", "</gameList> does not match a start tag in line 3"],
  [emulationStation, "<gameList>\n<!-- </gameList>", "a tag cannot be read in line 2"],
])("says why and where it refuses a list (%#)", (format, text, problem) =>
  expect(problemOf(format, text)).toContain(problem),
)

it("takes a playlist for JSON exactly when JSON.parse does", () => {
  const damage = FastCheck.tuple(FastCheck.nat(), FastCheck.nat(2), FastCheck.constantFrom("", ...',:"\\[]{}0-e. \n'))
  const agrees = (value, [at, length, text]) => {
    const whole = `{"items":[${value}]}`
    const damaged = whole.slice(0, at % whole.length) + text + whole.slice((at % whole.length) + length)
    const opened = Effect.runSync(Effect.either(retroArch(damaged)))
    const isRefused = Either.isLeft(opened) && opened.left.startsWith("it is not JSON")
    expect(isRefused).toBe(Either.isLeft(Either.try(() => JSON.parse(damaged))))
  }
  FastCheck.assert(FastCheck.property(FastCheck.unicodeJson(), damage, agrees), seeded)
})

it.each([
  ["a game list", emulationStation, () => {}],
  ["a playlist", retroArch, (text) => expect(text).toBe(`${JSON.stringify(JSON.parse(text), null, 2)}\n`)],
])("%s holds what any series of edits made of it", (_, format, checkText) => {
  const paths = ["a", "b&", "c<", 'd"']
  const [path, field] = [FastCheck.constantFrom(...paths), FastCheck.constantFrom("name", "desc")]
  const kind = FastCheck.constantFrom("add", "add", "set", "rename", "remove", "reopen")
  const step = FastCheck.tuple(kind, path, path, field, FastCheck.option(FastCheck.string(), { nil: undefined }))
  const holds = (steps) => {
    const model = new Map()
    let list = open(format, "")
    for (const [kind, path, other, field, value] of [...steps, ["reopen"]]) {
      const fields = model.get(path)
      if (kind === "reopen") {
        checkText(list.toText().replace(/"items": \[\s+\]/, '"items": []'))
        list = open(format, list.toText())
      } else if (kind === "add" && !fields) {
        list.add(path)
        model.set(path, new Map())
      } else if (kind === "set" && fields) {
        list.set(path, field, value)
        value === undefined ? fields.delete(field) : fields.set(field, value)
      } else if (kind === "rename" && fields && !model.has(other)) {
        list.rename(path, other)
        model.set(other, fields).delete(path)
      } else if (kind === "remove") {
        list.remove(path)
        model.delete(path)
      }
      expect(paths.map(list.get)).toEqual(paths.map((path) => model.get(path)))
    }
  }
  FastCheck.assert(FastCheck.property(FastCheck.array(step, { maxLength: 30, size: "max" }), holds), seeded)
})
