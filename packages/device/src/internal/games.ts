/** From a mirror's ROMs and steps to the games that are on the device. */
import * as Arr from "effect/Array"
import type { Rom } from "#client/generated/Roms"
import { launchedFile } from "#library/LocalGame"
import type { Event, Step } from "#mirror/Mirror"
import type { Game } from "../Frontend.js"
import { discTag, type Joined, joinDiscs } from "./discs.js"
import { oneLine } from "./fields.js"
import { pathOf } from "./files.js"

interface Listed extends Pick<Rom, "platform_fs_slug"> {
  readonly rom: Game["rom"]
  readonly title: string
  /** What tells it from another game of its title. */
  readonly tags: string
  readonly launched: string | undefined
}

const nameOf = (path: string): string => path.slice(path.lastIndexOf("/") + 1)

const extensionOf = (path: string): string => /\.([^./]*)$/.exec(path)?.[1]?.toLowerCase() ?? ""

/** The local path of the launched file, whose names the disk may spell differently from the server. */
const launchedAmong = (paths: ReadonlyArray<string>, launched: string): string | undefined => {
  const alike = paths.filter((path) => extensionOf(path) === extensionOf(launched))
  return (
    alike.find((path) => path.endsWith(`/${launched}`)) ??
    alike.find((path) => nameOf(path) === nameOf(launched)) ??
    (alike.length === 1 ? alike[0] : paths.length === 1 ? paths[0] : undefined)
  )
}

/** Follows one run of a mirror. */
export class Games {
  private readonly listed = new Map<number, Listed>()
  private readonly failed = new Set<number | undefined>()
  /** The plan, once there is one. */
  steps: ReadonlyArray<Step> = []

  addRom(whole: Rom): void {
    const { fs_name, fs_name_no_tags, id, metadatum, name, path_cover_large, platform_slug, summary } = whole
    this.listed.set(id, {
      rom: { id, metadatum, path_cover_large, platform_slug, summary },
      platform_fs_slug: whole.platform_fs_slug,
      title: oneLine(name === fs_name ? "" : (name ?? "")) || oneLine(fs_name_no_tags) || oneLine(fs_name),
      tags: oneLine(fs_name.match(/\([^()]*\)|\[[^[\]]*\]/g)?.join(" ") ?? ""),
      launched: launchedFile(whole),
    })
  }

  addEvent(event: Event): void {
    if (event._tag === "Planned") this.steps = event.plan.steps
    // The earlier version of a file is still there.
    else if (event._tag === "Failed" && !(event.step._tag === "Download" && event.step.reason !== "new"))
      this.failed.add(event.step.rom)
  }

  /** The `fs_slug` of each platform that has a selected ROM. */
  get platforms(): ReadonlySet<string> {
    return new Set(Array.from(this.listed.values(), ({ platform_fs_slug }) => platform_fs_slug))
  }

  /** The games that are complete and have a file to launch, by path. */
  get present(): ReadonlyArray<Joined> {
    const usable = this.steps.filter(({ _tag, rom }) => _tag !== "Skip" && _tag !== "Refuse" && !this.failed.has(rom))
    const stepsOf = Arr.groupBy(usable, ({ rom }) => `${rom}`)
    const roms = [...this.listed.values()].flatMap(({ launched, rom, tags, title }) => {
      const paths = stepsOf[rom.id]?.map(({ path }) => path) ?? []
      const path = launched === undefined ? undefined : launchedAmong(paths, launched)
      if (path === undefined) return []
      const folder = path.slice(0, path.indexOf("/"))
      const inside = (path: string) => path.slice(folder.length + 1)
      const discs = extensionOf(path) === "m3u" ? paths.filter((path) => /\.(cue|gdi|ccd|chd|iso)$/i.test(path)) : []
      return { rom, title, tags, folder, file: inside(path), discs: discs.map(inside).sort() }
    })
    const games = joinDiscs(roms).map((game) =>
      game.needsPlaylist ? { ...game, tags: game.tags.replace(discTag, "") } : game,
    )
    const keyOf = ({ folder, title }: Game) => `${folder}/${title.toLowerCase()}`
    const namesakes = Arr.groupBy(games, keyOf)
    return games
      .map(({ tags, ...game }) =>
        namesakes[keyOf(game)]?.length === 1 ? game : { ...game, title: `${game.title} ${tags}`.trim() },
      )
      .sort((a, b) => (pathOf(a) < pathOf(b) ? -1 : 1))
  }
}
