// Downloads from nginx on loopback, by us and by peers, each as a whole process.
// `node bench/download.bench.mjs verified many` runs some rows only, and BENCH_ROUNDS=1 fewer rounds.
import { spawnSync } from "node:child_process"
import { createHash, randomBytes } from "node:crypto"
import * as fs from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { startNginx } from "./download/nginx.mjs"
import { inTurn, median, table } from "./measure.mjs"

const MiB = 1024 * 1024
const folder = fs.mkdtempSync(join(tmpdir(), "romm-bench-"))
const out = join(folder, "out")
const timing = join(folder, "timing")
const served = new Map()

const serve = (name, size) => {
  if (served.has(name)) return served.get(name)
  const path = join(folder, "files", name)
  const hash = createHash("sha1")
  const block = randomBytes(Math.min(size, 8 * MiB))
  for (let at = 0; at < size; at += block.length) {
    block.writeDoubleBE(at)
    hash.update(block)
    fs.appendFileSync(path, block)
  }
  return served.set(name, { name, size, checksum: { algorithm: "sha1", value: hash.digest("hex") } }).get(name)
}

const node = (script, ...args) => [
  process.execPath,
  fileURLToPath(new URL(`download/${script}`, import.meta.url)),
  ...args,
]
const ours = (url, { name, size }, options) => node("one.mjs", url, name, JSON.stringify({ size, ...options }))
const curl = (url, { name }, then = "true") => ["sh", "-c", `curl --silent --fail --output ${name} ${url} && ${then}`]
const aria2c = (...args) => ["aria2c", "--quiet", "--no-conf", ...args]

/** Runs a command in an empty folder, with nothing left to write back from the one before, and checks its files. */
const measure = (command, files) => {
  fs.rmSync(out, { recursive: true, force: true })
  fs.mkdirSync(out)
  spawnSync("sync", ["--file-system", out])
  const options = { cwd: out, env: { PATH: process.env.PATH }, encoding: "utf8" }
  const { status, stderr } = spawnSync(
    "/usr/bin/time",
    ["--format=%e %U %S %M", `--output=${timing}`, ...command],
    options,
  )
  const differs = ({ name }) => spawnSync("cmp", [join(folder, "files", name), join(out, name)]).status !== 0
  const isShort = ({ name, size }) => fs.statSync(join(out, name)).size !== size
  if (status !== 0 || files.some(isShort) || differs(files.at(-1))) throw new Error(`${command.join(" ")}: ${stderr}`)
  const [seconds, user, system, kibibytes] = fs.readFileSync(timing, "utf8").split(" ").map(Number)
  return { seconds, cpu: user + system, megabytes: (kibibytes * 1024) / 1e6 }
}

/** The first contender is the one that the others are measured against. */
const race = async (title, files, commands) => {
  const runs = Object.entries(commands).map(([name, command]) => [name, () => measure(command, files)])
  const samples = Object.entries(await inTurn(Object.fromEntries(runs)))
  const of = (runs, key) => runs.map((run) => run[key])
  const own = median(of(samples[0][1], "seconds"))
  table(
    [title, "Seconds", "Range", "Ours ÷ this", "CPU seconds", "Peak MB"],
    samples.map(([name, runs]) => [
      name,
      median(of(runs, "seconds")).toFixed(2),
      `${Math.min(...of(runs, "seconds"))} to ${Math.max(...of(runs, "seconds"))}`,
      (own / median(of(runs, "seconds"))).toFixed(2),
      median(of(runs, "cpu")).toFixed(2),
      median(of(runs, "megabytes")).toFixed(0),
    ]),
  )
}

const rows = {
  verified: (base) => {
    const file = serve("large.bin", 2048 * MiB)
    const url = `${base}/files/${file.name}`
    return race("2 GiB, SHA-1 verified", [file], {
      "romm-effect": ours(url, file, { checksum: file.checksum }),
      "curl, then sha1sum": curl(url, file, `sha1sum ${file.name}`),
      "aria2c --checksum": aria2c(`--checksum=sha-1=${file.checksum.value}`, url),
    })
  },

  unverified: (base) => {
    const file = serve("large.bin", 2048 * MiB)
    const url = `${base}/files/${file.name}`
    return race("2 GiB, unverified", [file], {
      "romm-effect": ours(url, file),
      curl: curl(url, file),
      "curl, then a flush as we do": curl(url, file, `sync ${file.name}`),
      ipull: node("ipull.mjs", url, file.name),
      got: node("got.mjs", url, file.name),
    })
  },

  many: (base) => {
    const files = Array.from({ length: 2000 }, (_, index) => serve(`small-${index}.bin`, 128 * 1024))
    const requests = files.map(({ name, ...listed }) => ({
      source: `${base}/slow/${name}`,
      destination: name,
      ...listed,
    }))
    fs.writeFileSync(join(folder, "requests.json"), JSON.stringify(requests))
    fs.writeFileSync(join(folder, "urls.txt"), requests.map(({ source }) => source).join("\n"))
    return race("2,000 files of 128 KiB, 20 ms a request, 8 at once", files, {
      "romm-effect, verified": node("many.mjs", "../requests.json", "8"),
      "aria2c -j8": aria2c("-j8", "--input-file=../urls.txt"),
    })
  },

  connections: (base) => {
    const file = serve("capped.bin", 256 * MiB)
    const url = `${base}/capped/${file.name}`
    return race("256 MiB at 8 MiB/s a connection", [file], {
      "romm-effect, 4 connections": ours(url, file, { connections: 4 }),
      "romm-effect, 1 connection": ours(url, file),
      "aria2c -x4": aria2c("-x4", "-s4", url),
    })
  },

  memory: async (base) => {
    const files = [serve("medium.bin", 200 * MiB), serve("large.bin", 2048 * MiB)]
    const run = (file) => () => measure(ours(`${base}/files/${file.name}`, file, { checksum: file.checksum }), [file])
    const samples = await inTurn({ "200 MiB": run(files[0]), "2 GiB": run(files[1]) })
    const peak = (runs) => median(runs.map(({ megabytes }) => megabytes)).toFixed(0)
    table(
      ["One file, verified", "Peak MB"],
      Object.entries(samples).map(([name, runs]) => [name, peak(runs)]),
    )
  },
}

let nginx = null
process.on("SIGINT", () => process.exit(130)).on("SIGTERM", () => process.exit(143))
process.on("exit", () => {
  nginx?.stop()
  fs.rmSync(folder, { recursive: true, force: true })
})

const refuse = (message) => {
  console.error(message)
  process.exit(2)
}

const named = process.argv.slice(2)
if (named.some((name) => !Object.hasOwn(rows, name))) refuse(`Choose rows from: ${Object.keys(rows).join(", ")}.`)
const tools = ["/usr/sbin/nginx", "/usr/lib/nginx/modules/ngx_http_echo_module.so", "/usr/bin/aria2c", "/usr/bin/time"]
if (!tools.every(fs.existsSync)) refuse("This needs Debian's nginx, libnginx-mod-http-echo, aria2, curl and time.")

fs.mkdirSync(join(folder, "files"))
nginx = await startNginx(folder, { delay: 20, rate: 8 * MiB })
for (const name of named.length > 0 ? named : Object.keys(rows)) await rows[name](nginx.url)
process.exit()
