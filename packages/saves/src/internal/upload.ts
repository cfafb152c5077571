/** Uploads one file, in an order that leaves every version somewhere after any step. */
import * as Effect from "effect/Effect"
import * as Saves from "#client/generated/Saves"
import { RommClient } from "#client/RommClient"
import type { RommConfig } from "#client/RommConfig"
import type { DiskFailed, Locked } from "#download/DownloadError"
import * as Body from "#http/Content"
import type { Endpoint } from "#http/Endpoint"
import { extensionOf, nameOf, stemOf } from "#library/shared/Paths"
import { Garbled, KeepsChanging } from "../SaveError.js"
import type { Failure, Options } from "../SaveSync.js"
import type { SyncRecord } from "./decide.js"
import type { Content, Folder } from "./folder.js"
import { type Listing, latestFirst, listSaves } from "./history.js"
import { holds, type Latest, versionOf } from "./latest.js"
import { nameOnServer } from "./names.js"
import type { Pair } from "./pairing.js"
import type { Device } from "./record.js"
import { withTimeFor } from "./transfer.js"

/** What the saves of one sync share. */
export interface Session extends Pick<Options, "emulator" | "prefer" | "dryRun"> {
  /** Undefined in a dry run. */
  readonly id: number | undefined
  readonly folder: Folder
  readonly device: Device
  /** The id of the version that the user asked for. */
  readonly restores: number | undefined
  readonly setRecord: (pair: Pair, record: SyncRecord) => Effect.Effect<void, DiskFailed | Locked>
}

/** A step of syncing a game. */
export type Step<A> = Effect.Effect<A, Failure | Locked, RommClient | RommConfig>

/** Differs between any two versions, and after a version is written again. */
export const versionKey = (save: Saves.Save | undefined): string =>
  `${save?.id} ${save?.content_hash} ${save?.updated_at.epochMillis}`

/** A file to upload. */
export interface Outgoing {
  readonly pair: Pair
  readonly record: SyncRecord
  readonly local: Content
  readonly latest: Latest | undefined
  /** `again` writes the slot's latest version once more, which makes it the ROM's newest save. */
  readonly mode: "add" | "overwrite" | "again"
}

/** Makes the file the latest version of its slot. Fails if either side has changed since `listing`. */
export const upload = (
  session: Session,
  listing: Listing,
  { pair, record, local, latest, mode }: Outgoing,
): Step<void> =>
  Effect.gen(function* () {
    const romm = yield* RommClient
    const { id: session_id, folder, device, emulator } = session
    const { file, rom_id, slot } = pair
    const parent = mode === "overwrite" ? undefined : latest

    yield* folder.keep(file, local)
    // A server may drop a slot's older versions, so the one that loses a conflict is kept here. Only one that the
    // server cannot give is passed over.
    if (latest !== undefined && parent === undefined) {
      yield* Effect.flatMap(latest.content, (content) => folder.keep(file, content)).pipe(
        Effect.catchTag("NotFound", "Garbled", "SaveTooLarge", () => Effect.void),
      )
    }
    // Unless the server knows that the device has had the parent, it answers 409.
    if (parent !== undefined) yield* parent.acknowledge
    if (listing.hasSaves(rom_id) || record.pending !== undefined) yield* listing.nextSecond
    // The 409 is no guard with `overwrite`, or against a copy of this folder, which is the same device.
    const [now] = (yield* listSaves(device.id, rom_id)).historyOf(pair)
    if (versionKey(now) !== versionKey(latest?.save)) return yield* new KeepsChanging({ path: folder.pathOf(file) })
    yield* folder.confirm(file, local)
    yield* session.setRecord(pair, { base: parent?.version ?? record.base, pending: local.hash })

    const name = nameOnServer(`${stemOf(nameOf(file))}.${extensionOf(latest?.save.file_name ?? file)}`)
    const query = {
      rom_id,
      slot,
      device_id: device.id,
      session_id,
      emulator,
      overwrite: mode === "overwrite" || undefined,
    }
    const body = { saveFile: Body.bytes(local.bytes, { name }) }
    const send = (request: Endpoint<Saves.Save>) =>
      withTimeFor(request, local.size).pipe(
        Effect.flatMap((timed) => romm.call(timed)),
        Effect.filterOrFail(
          (save) => holds(save, local),
          () => new Garbled({ file: name }),
        ),
      )
    const answer =
      mode === "again" && latest !== undefined ? latest.save : yield* send(Saves.upload({ ...query, body }))
    // RomM answers content that the slot once held with that old version. Writing it again makes it the latest.
    const isOld = listing.historyOf(pair).some((save) => versionKey(save) === versionKey(answer))
    const stored = isOld ? yield* send(Saves.update({ id: answer.id, device_id: device.id, body })) : answer
    // A server whose clock went back files the upload behind its parent, which must not then pass for a later version.
    const sortsBeforeParent = latest !== undefined && latestFirst(latest.save, stored) < 0
    const version = versionOf(stored, local.hash)
    yield* session.setRecord(pair, { base: sortsBeforeParent ? { ...version, at: latest.version.at + 1 } : version })
  })
