/** From a mirror's ROMs and steps to the games that are on the device. */
import * as Arr from "effect/Array"
import type { Rom } from "#client/generated/Roms"
import { launchedFile } from "#library/LocalGame"
import { discTag } from "#library/shared/Discs"
import { gameAmong, joinDiscs } from "#library/shared/Game"
import type { Event, Step } from "#mirror/Mirror"
import type { Game } from "../Frontend.js"
import { oneLine } from "./fields.js"
import { pathOf } from "./files.js"

interface Listed extends Pick<Rom, "platform_fs_slug"> {
  readonly rom: Game["rom"]
  readonly title: string
  /** What tells it from another game of its title. */
  readonly tags: string
  readonly launched: string | undefined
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
  get present(): ReadonlyArray<Game> {
    const usable = this.steps.filter(({ _tag, rom }) => _tag !== "Skip" && _tag !== "Refuse" && !this.failed.has(rom))
    const stepsOf = Arr.groupBy(usable, ({ rom }) => `${rom}`)
    const roms = [...this.listed.values()].flatMap(({ launched, rom, tags, title }) => {
      const paths = stepsOf[rom.id]?.map(({ path }) => path) ?? []
      const game = launched === undefined ? undefined : gameAmong(paths, launched)
      return game === undefined ? [] : { rom, title, tags, ...game }
    })
    const games = joinDiscs(roms).map((game) =>
      game.isJoined ? { ...game, tags: game.tags.replace(discTag, "") } : game,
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
