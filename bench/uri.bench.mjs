// Each contender starts from strings. Resolve and normalize end with a string too, and its last character is read,
// so that no library gains by leaving a concatenation unflattened.
import assert from "node:assert/strict"
import * as Either from "effect/Either"
import fastUri from "fast-uri"
import { Uri } from "romm-effect/uri"
import uriJs from "uri-js"
import { inTurn, median, table } from "./measure.mjs"

const links = [
  "https://example.com/",
  "https://romm.example.com/api/roms?platform_ids=4&limit=500&offset=1500&order_by=name",
  "https://romm.example.com/api/roms/1042/files/content/Pok%C3%A9mon%20Red%20(USA%2C%20Europe).gb",
  "http://192.168.1.20:8080/assets/romm/resources/roms/4/1042/cover/big.png?ts=2025-01-01",
  "https://user:pass@example.com:8443/a/b/c/index.html?x=1&y=2#section",
  "http://[2001:db8::7]:8080/path",
  "ftp://ftp.is.co.za/rfc/rfc1808.txt",
  "file:///home/me/roms/snes/game.sfc",
]
const untidy = [
  "HTTP://www.EXAMPLE.com:80/a/./b/../c/index.html",
  "https://Example.com:443/%7Euser/caf%c3%a9?q=%41",
  "http://example.com",
  "https://example.com/a/b/c/../../d/e/./f?x=1#top",
]
const base = "https://example.com/b/c/d;p?q"
const references = ["g", "./g/h", "/api/roms/10?x=1", "../../g", "?y", "#s", "//cdn.example.com/x", "https://a.test/z"]

const parse = (text) => Either.getOrThrow(Uri.parse(text))
const normalizers = {
  "romm-effect": (text) => Uri.format(Uri.normalize(parse(text), { schemeBased: true })),
  "fast-uri": (text) => fastUri.normalize(text),
  "uri-js": (text) => uriJs.normalize(text),
  URL: (text) => new URL(text).href,
}
const jobs = {
  parse: [
    links,
    {
      "romm-effect": (text) => parse(text).path,
      "fast-uri": (text) => fastUri.parse(text).path,
      "uri-js": (text) => uriJs.parse(text).path,
      URL: (text) => new URL(text).pathname,
    },
  ],
  resolve: [
    references,
    {
      "romm-effect": (text) => Uri.format(Uri.resolve(parse(base), parse(text))),
      "fast-uri": (text) => fastUri.resolve(base, text),
      "uri-js": (text) => uriJs.resolve(base, text),
      URL: (text) => new URL(text, base).href,
    },
  ],
  "normalize, already normal": [links, normalizers],
  "normalize, untidy": [untidy, normalizers],
}

const nanosecondsPerCall = (inputs, run) => () => {
  let calls = 0
  let sum = 0
  const start = performance.now()
  while (performance.now() - start < 150) {
    for (let pass = 0; pass < 50; pass++) {
      for (const input of inputs) {
        const output = run(input)
        sum += output.charCodeAt(output.length - 1)
      }
    }
    calls += 50 * inputs.length
  }
  assert(sum > 0)
  return ((performance.now() - start) * 1e6) / calls
}

const rows = []
for (const [job, [inputs, contenders]] of Object.entries(jobs)) {
  assert.deepEqual(inputs.map(contenders["romm-effect"]), inputs.map(contenders["fast-uri"]), `${job}: results differ`)
  const timers = Object.fromEntries(
    Object.entries(contenders).map(([name, run]) => [name, nanosecondsPerCall(inputs, run)]),
  )
  await inTurn(timers, 1)
  const [ours, ...peers] = Object.values(await inTurn(timers)).map(median)
  rows.push([job, ours.toFixed(0), ...peers.map((time) => `${time.toFixed(0)} (${(time / ours).toFixed(1)}x)`)])
}
console.log("Median nanoseconds a call. In brackets: that time divided by romm-effect's.\n")
table(["Job", ...Object.keys(normalizers)], rows)
