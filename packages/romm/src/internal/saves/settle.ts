/** Carries out the decision on one save, in an order that leaves every version somewhere after any step. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type { Locked } from "#download/DownloadError"
import * as Body from "#http/Content"
import * as Saves from "../../generated/Saves.js"
import { RommClient } from "../../RommClient.js"
import type { RommConfig } from "../../RommConfig.js"
import { Garbled, KeepsChanging } from "../../SaveError.js"
import type { Failure, Options, Outcome } from "../../SaveSync.js"
import { isTransient } from "../transient.js"
import { decide, matches } from "./decide.js"
import type { Content, Folder } from "./folder.js"
import { type Listing, listSaves } from "./history.js"
import { extensionOf, nameOf, nameOnServer, stemOf } from "./names.js"
import type { Pair } from "./pairing.js"
import type { Device } from "./record.js"
import { fetchBytes, withTimeFor } from "./transfer.js"

/** What the saves of one sync share. */
export interface Session extends Pick<Options, "emulator" | "prefer"> {
  readonly id: number
  readonly folder: Folder
  readonly device: Device
}

type Step<A> = Effect.Effect<A, Failure | Locked, RommClient | RommConfig>

const attempts = 3

const hashOf = (save: Saves.Save | undefined): string | undefined => save?.content_hash || undefined

const versionOf = (save: Saves.Save, hash: string) => ({ hash, at: save.updated_at.epochMillis })

const editionOf = (save: Saves.Save | undefined): string =>
  `${save?.id} ${hashOf(save)} ${save?.updated_at.epochMillis}`

const isIntact = (save: Saves.Save, content: Content): boolean =>
  hashOf(save) === undefined ? save.file_size_bytes === content.size : matches(content, hashOf(save))

/** One look at both sides, and what follows from it. It fails if either side moves meanwhile. */
const attempt = (
  { id: session_id, folder, device, emulator, prefer }: Session,
  pair: Pair,
  listing: Listing,
): Step<Outcome> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const { file, rom_id, slot } = pair
    const device_id = device.id
    const subject = { path: folder.pathOf(file), rom_id, slot }
    const saves = listing.historyOf(pair)
    const [latest] = saves
    const standing = latest?.device_syncs?.find((sync) => sync.device_id === device_id)
    if (standing?.is_untracked) return { _tag: "Skipped", ...subject, reason: "Untracked" }

    // Not optimistic: the server is told once the file is in place.
    const fetch = yield* Effect.cachedFunction((save: Saves.Save) =>
      fetchBytes(Saves.content({ id: save.id, device_id, optimistic: false }), save).pipe(
        Effect.flatMap(folder.identify),
        Effect.filterOrFail(
          (content) => isIntact(save, content),
          () => new Garbled({ file: save.file_name }),
        ),
      ),
    )
    const acknowledge = (save: Saves.Save) =>
      standing?.is_current ? Effect.void : romm.call(Saves.confirmDownload({ id: save.id, body: { device_id } }))

    // Saves from before RomM hashed them have no hash.
    const latestHash = latest === undefined ? "" : (hashOf(latest) ?? (yield* fetch(latest)).hash)
    const history = saves.map((save) => ({
      ...versionOf(save, save === latest ? latestHash : (hashOf(save) ?? "")),
      size: save.file_size_bytes,
    }))
    const memory = device.recall(pair)
    const local = yield* folder.read(file)
    const decision = decide({ local, history, ...memory }, prefer)

    const upload = (content: Content, overwrite: boolean): Step<Outcome> =>
      Effect.gen(function* () {
        yield* folder.keep(file, content)
        // The file descends from the latest version. Unless the server knows that, it answers 409.
        if (latest !== undefined && !overwrite) yield* acknowledge(latest)
        if (listing.hasSaves(rom_id) || memory.pending !== undefined) yield* listing.nextSecond
        // The 409 is no guard with `overwrite`, or against a copy of this folder, which is the same device.
        const [now] = (yield* listSaves(device_id, rom_id)).historyOf(pair)
        if (editionOf(now) !== editionOf(latest)) return yield* new KeepsChanging(subject)
        yield* folder.confirm(file, content)
        const base = latest === undefined || overwrite ? memory.base : versionOf(latest, latestHash)
        yield* device.remember(pair, { base, pending: content.hash })

        const name = nameOnServer(`${stemOf(nameOf(file))}.${extensionOf(latest?.file_name ?? file)}`)
        const body = { saveFile: Body.bytes(content.bytes, { name }) }
        const request = Saves.upload({
          rom_id,
          slot,
          device_id,
          session_id,
          emulator,
          overwrite: overwrite || undefined,
          body,
        })
        const stored = yield* romm.call(yield* withTimeFor(request, content.size))
        if (!isIntact(stored, content)) return yield* new Garbled({ file: name })
        yield* device.remember(pair, { base: versionOf(stored, hashOf(stored) ?? content.hash) })
        // The copy of the upload before has served: it is in the server's history, and no longer the latest.
        if (latest !== undefined && !overwrite && !latest.missing_from_fs) yield* folder.discard(file, latestHash)
        return { _tag: "Uploaded", ...subject }
      })

    if (decision._tag === "Upload" && local !== undefined) return yield* upload(local, decision.overwrite)
    if (latest === undefined) return { _tag: "Skipped", ...subject, reason: "Empty" }
    if (decision._tag === "Conflict") {
      if (local !== undefined) yield* folder.keep(file, local)
      // Even a version that cannot be fetched is a conflict, which `prefer` can settle.
      const copy = yield* Effect.option(Effect.flatMap(fetch(latest), (content) => folder.keep(file, content)))
      return { _tag: "Conflict", ...subject, reason: decision.reason, serverCopy: Option.getOrUndefined(copy) }
    }

    const agree = device.remember(pair, { base: versionOf(latest, latestHash) })
    if (decision._tag === "Same") {
      yield* Effect.zipRight(agree, acknowledge(latest))
      return { _tag: memory.pending === latestHash ? "Uploaded" : "Unchanged", ...subject }
    }
    const content = yield* fetch(latest)
    const backup = yield* Effect.uninterruptible(Effect.zipLeft(folder.replace(file, local, content), agree))
    // The next sync makes up for a lost confirmation.
    yield* Effect.ignore(acknowledge(latest))
    return { _tag: "Downloaded", ...subject, backup }
  })

const isWorthAnotherLook = (error: Failure | Locked): boolean => {
  switch (error._tag) {
    case "KeepsChanging":
    case "Garbled":
    case "Conflict":
      return true
    case "AmbiguousSave":
    case "DiskFailed":
    case "Locked":
    case "SaveTooLarge":
    case "UnsafeName":
      return false
    default:
      return isTransient(error)
  }
}

/** Syncs one save. No request is simply made again: after a setback, both sides are looked at afresh. */
export const settle = (session: Session, pair: Pair, listing: Listing, tries: number = attempts): Step<Outcome> =>
  Effect.catchIf(
    attempt(session, pair, listing),
    (error) => tries > 1 && isWorthAnotherLook(error),
    () =>
      Effect.sleep("1 second").pipe(
        Effect.zipRight(listSaves(session.device.id, pair.rom_id)),
        Effect.flatMap((fresh) => settle(session, pair, fresh, tries - 1)),
      ),
  )
