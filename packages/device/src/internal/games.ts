/** From a mirror's ROMs and steps to the games that are on the device. */
import * as Arr from "effect/Array"
import type { Rom } from "#client/generated/Roms"
import { launchedFile } from "#library/LocalGame"
import { discTag, isPartAmong } from "#library/shared/Discs"
import { gameAmong, joinDiscs, pathOf } from "#library/shared/Game"
import { type Identity, identityOf } from "#library/shared/Identity"
import { isSaveAmong } from "#library/shared/SaveFiles"
import type { Event, Step } from "#mirror/Mirror"
import type { Game } from "../Frontend.js"
import { oneLine } from "./fields.js"

/** A game on the device, and whether its discs are separate ROMs. */
export type GameOnDevice = Game & { readonly identity: Identity; readonly isJoined?: boolean | undefined }

interface Listed {
  readonly identity: Identity
  readonly rom: Game["rom"]
  readonly title: string
  /** What tells it from another game of its title. */
  readonly tags: string
  readonly launched: string | undefined
}

/** Follows one run of a mirror. */
export class MirroredGames {
  private readonly listed = new Map<number, Listed>()
  private readonly failed = new Set<number | undefined>()
  private steps: ReadonlyArray<Step> = []
  /** The paths that the plan removes or moves away, less those whose step has ended otherwise. */
  readonly leaving: Set<string> = new Set()
  /** For each planned move, the path that it empties. */
  private readonly sources = new Map<string, string>()

  addRom(whole: Rom): void {
    const { fs_name, fs_name_no_tags, id, metadatum, name, path_cover_large, platform_slug, summary } = whole
    this.listed.set(id, {
      rom: { id, metadatum, path_cover_large, platform_slug, summary },
      identity: identityOf(whole),
      title: oneLine(name === fs_name ? "" : (name ?? "")) || oneLine(fs_name_no_tags) || oneLine(fs_name),
      tags: oneLine(fs_name.match(/\([^()]*\)|\[[^[\]]*\]/g)?.join(" ") ?? ""),
      launched: launchedFile(whole),
    })
  }

  addEvent(event: Event): void {
    if (event._tag === "Planned") {
      this.steps = event.plan.steps
      for (const step of this.steps) {
        if (step._tag === "Move") this.sources.set(step.path, step.from)
        if (step._tag === "Move" || step._tag === "Remove") this.leaving.add(this.sources.get(step.path) ?? step.path)
      }
    }
    if (event._tag !== "Done" && event._tag !== "Failed") return
    const { step } = event
    const hasLeft = event._tag === "Done" && (step._tag === "Move" || step._tag === "Remove")
    if (!hasLeft) this.leaving.delete(this.sources.get(step.path) ?? step.path)
    // After a failed update, the earlier version of the file is still there.
    if (event._tag === "Failed" && !(step._tag === "Download" && step.reason !== "new")) this.failed.add(step.rom)
  }

  /** The `fs_slug` of each platform that has a selected ROM. */
  get platforms(): ReadonlySet<string> {
    return new Set(Array.from(this.listed.values(), ({ identity }) => identity.platform))
  }

  /** The ROM of each file that the plan moves, by its old path. */
  get moved(): ReadonlyMap<string, number> {
    return new Map(
      this.steps.flatMap((step) => (step._tag === "Move" && step.rom ? [[step.from, step.rom] as const] : [])),
    )
  }

  /**
   * `present` has the games that are complete and have a file to launch, by path. `others` has the paths of the ROMs
   * that are no games: saves, and parts of a disc.
   */
  sortRoms(): { readonly present: ReadonlyArray<GameOnDevice>; readonly others: ReadonlySet<string> } {
    const usable = this.steps.filter(({ _tag, rom }) => _tag !== "Skip" && _tag !== "Refuse" && !this.failed.has(rom))
    const stepsOf = Arr.groupBy(usable, ({ rom }) => `${rom}`)
    const all = [...this.listed.values()].flatMap(({ identity, launched, rom, tags, title }) => {
      const paths = stepsOf[rom.id]?.map(({ path }) => path) ?? []
      const game = launched === undefined ? undefined : gameAmong(paths, launched)
      return game === undefined ? [] : { identity, rom, title, tags, ...game }
    })
    const paths = all.map(pathOf)
    const [isSave, isPart] = [isSaveAmong(() => paths), isPartAmong(paths)]
    const others = new Set(paths.filter((path) => isSave(path) || isPart(path)))
    const roms = all.filter((game) => !others.has(pathOf(game)))
    const games = joinDiscs(roms).map((game) =>
      game.isJoined ? { ...game, tags: game.tags.replace(discTag, "") } : game,
    )
    const keyOf = ({ folder, title }: Game) => `${folder}/${title.toLowerCase()}`
    const namesakes = Arr.groupBy(games, keyOf)
    const present = games
      .map(({ tags, ...game }) =>
        namesakes[keyOf(game)]?.length === 1 ? game : { ...game, title: `${game.title} ${tags}`.trim() },
      )
      .sort((a, b) => (pathOf(a) < pathOf(b) ? -1 : 1))
    return { present, others }
  }
}
