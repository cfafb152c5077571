/** Uploads one file, in an order that leaves every version somewhere after any step. */
import * as Effect from "effect/Effect"
import * as Saves from "#client/generated/Saves"
import { RommClient } from "#client/RommClient"
import * as Body from "#http/Content"
import type { Endpoint } from "#http/Endpoint"
import { extensionOf, nameOf, stemOf } from "#library/shared/Paths"
import { Garbled, KeepsChanging } from "../../SaveError.js"
import type { Options } from "../../SaveSync.js"
import { type Choices, matches } from "../decide/compare.js"
import type { Step } from "../decide/decide.js"
import type { Content, LockedFolder } from "../folder.js"
import { nameOnServer } from "../names.js"
import type { Work } from "../observe/contents.js"
import type { OpenRecord } from "../record.js"
import * as Server from "../server.js"
import { withTimeFor } from "../transfer.js"

/** What the games of one sync share. */
export interface SyncSession extends Pick<Options, "emulator">, Choices {
  readonly session_id: number
  readonly folder: LockedFolder
  readonly record: OpenRecord
}

/** What the steps of one attempt at a game share. */
export interface Attempt extends SyncSession {
  readonly listing: Server.Listing
  /** Downloads a version, at most once. */
  readonly fetch: (save: Server.ServerSave) => Work<Content>
}

/** Makes the file the latest version of its slot. Fails if either side has changed since it was observed. */
export const upload: (attempt: Attempt, step: Step & { _tag: "Upload" }) => Work<void> = Effect.fnUntraced(function* (
  { session_id, folder, record, emulator, listing, fetch },
  { pair, lastSync, local, latest, reason },
) {
  const romm = yield* RommClient
  const { file, rom_id, slot } = pair
  const device_id = record.deviceId
  const overwrite = reason === "Preferred" || undefined
  const parent = overwrite ? undefined : latest

  yield* folder.keep(file, local)
  // A server may drop a slot's older versions, so the one that loses a conflict is kept here. Only one that the
  // server cannot give is passed over.
  if (latest !== undefined && overwrite) {
    yield* Effect.flatMap(fetch(latest), (content) => folder.keep(file, content)).pipe(
      Effect.catchTag("NotFound", "Garbled", "SaveTooLarge", () => Effect.void),
    )
  }
  // Unless the server knows that the device has had the parent, it answers 409.
  if (parent !== undefined) yield* Server.acknowledge(parent, device_id)
  // The saves of all of a ROM's slots share one folder on the server.
  if (listing.saves.some((save) => save.rom_id === rom_id) || lastSync.pending !== undefined) yield* listing.nextSecond
  // The 409 is no guard with `overwrite`, or against a copy of this folder, which is the same device.
  const [now] = (yield* Server.listSaves(device_id, rom_id)).historyOf(pair)
  if (Server.versionKey(now) !== Server.versionKey(latest))
    return yield* new KeepsChanging({ path: folder.pathOf(file) })
  const bytes = yield* folder.reread(file, local)
  const vanished = matches(local, lastSync.vanished) ? undefined : lastSync.vanished
  yield* record.put([{ ...pair, vanished, base: parent ?? lastSync.base, pending: local.hash }])

  const name = nameOnServer(`${stemOf(nameOf(file))}.${extensionOf(latest?.file_name ?? file)}`)
  const body = { saveFile: Body.bytes(bytes, { name }) }
  const send = (request: Endpoint<Saves.Save>) =>
    withTimeFor(request, local.size).pipe(
      Effect.flatMap((timed) => romm.call(timed)),
      Effect.map(Server.serverSaveOf),
      Effect.filterOrFail(
        (save) => Server.holds(save, local),
        () => new Garbled({ file: name }),
      ),
    )
  const add = send(Saves.upload({ rom_id, slot, device_id, session_id, emulator, overwrite, body }))
  const answer = reason === "NotNewest" && latest !== undefined ? latest : yield* add
  // RomM answers content that the slot once held with that old version. Writing it again makes it the latest.
  const isOld = listing.historyOf(pair).some((save) => Server.versionKey(save) === Server.versionKey(answer))
  const stored = isOld ? yield* send(Saves.update({ id: answer.id, device_id, body })) : answer
  // A server whose clock went back files the upload behind its parent, which must not then pass for a later version.
  const at = latest !== undefined && Server.latestFirst(latest, stored) < 0 ? latest.at + 1 : stored.at
  yield* record.put([
    {
      ...pair,
      vanished,
      base: { hash: stored.content_hash || local.hash, at, id: stored.id, contentSize: local.contentSize },
    },
  ])
})
