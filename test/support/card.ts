import { join } from "node:path"
import { Effect } from "effect"
import * as StandIn from "#testing/StandIn"
import { folderAt } from "../../packages/mirror/test/support.js"
import { romm } from "./command.js"
import { envOf, jsonLines, scratch } from "./process.js"

/** A stand-in, and a Batocera card in `card/` that is set up with `profile`. `sync` also gives the run's summary. */
export const setUpCard = (standIn, profile = {}) =>
  Effect.gen(function* () {
    const [server, cwd] = [yield* StandIn.make(standIn), yield* scratch]
    const [card, remote] = [folderAt(join(cwd, "card")), folderAt(server.library)]
    const command = (...args) => romm(args, { cwd, env: { ...envOf(server), HOME: cwd } })
    const run = (...args) =>
      Effect.map(command(...args, "--json"), (result) => ({ ...result, summary: jsonLines(result.stdout).at(-1) }))
    const edit = (changes) => {
      const whole = { version: 1, frontend: "batocera", selection: { all: true }, ...profile, ...changes }
      card.write(".romm/device.json", JSON.stringify(whole))
    }
    edit({})
    const api = (path, method = "GET") =>
      Effect.promise(() =>
        fetch(`${server.url}/api/${path}`, { method, headers: { authorization: `Bearer ${server.token}` } }).then(
          (response) => response.json(),
        ),
      )
    return {
      card: { ...card, list: Effect.map(card.list, (paths) => paths.filter((path) => !path.includes(".romm/"))) },
      ...{ server, remote, command, edit, api, home: folderAt(cwd) },
      sync: (...flags) => run("device", "sync", "card", ...flags),
      mirror: (...flags) => run("mirror", "--to", "card/roms", ...flags),
      /** Scans, and forgets the ROMs whose files are gone. */
      tidy: Effect.zipRight(server.rescan(), api("tasks/run/cleanup_missing_roms", "POST")),
      favour: (list, game) =>
        card.write(list, card.read(list).replace(`${game}</path>`, `${game}</path><favorite>true</favorite>`)),
      /** The paths of a list's entries, with a star for a favourite. */
      entries: (list) =>
        Array.from(card.read(list).matchAll(/<path>\.\/(.*?)<\/path>(<favorite>)?/g), ([, path, star]) =>
          star ? `${path} *` : path,
        ).sort(),
    }
  })
