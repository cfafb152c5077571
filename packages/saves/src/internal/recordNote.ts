/**
 * The changes to the record that a full disk had no room for. They wait on the server, in the `sync_config` of the
 * folder's device. Without them, the next sync would take this device's upload for another's, and report a conflict.
 */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import * as Devices from "#client/generated/Devices"
import { RommClient } from "#client/RommClient"
import { runInFinalizer } from "#client/shared/RunInFinalizer"

/** The entries that a file should have. They hold only while those on the disk have the fingerprint `was`. */
export interface Noted<E> {
  readonly file: string
  readonly was: string
  readonly entries: ReadonlyArray<E>
}

type Config = Devices.Device["sync_config"] | undefined

const key = "romm-effect"

/** RomM hides the secrets among other settings, so those could not be written back. */
export const isFree = (config: Config): boolean => Object.keys(config ?? {}).every((name) => name === key)

export const read = <E>(config: Config, entry: Schema.Schema<E>): ReadonlyArray<Noted<E>> => {
  if (config?.[key] === undefined) return []
  const noted = Schema.Struct({ file: Schema.String, was: Schema.String, entries: Schema.Array(entry) })
  const note = Schema.Struct({ version: Schema.Literal(1), files: Schema.Array(noted) })
  return Option.getOrUndefined(Schema.decodeUnknownOption(note)(config[key]))?.files ?? []
}

/** Replaces the note, from a finalizer. A failure costs at most a conflict, so it is only a warning. */
export const write = <E>(device_id: string, files: ReadonlyArray<Noted<E>>): Effect.Effect<void, never, RommClient> => {
  const sync_config = files.length === 0 ? null : { [key]: { version: 1, files } }
  const warning = "The disk has no room for the record of this sync, so a later sync may report a conflict."
  return Effect.flatMap(RommClient, (romm) => romm.call(Devices.update({ device_id, body: { sync_config } }))).pipe(
    Effect.timeout("10 seconds"),
    Effect.tapError(() => (files.length === 0 ? Effect.void : Effect.logWarning(warning))),
    runInFinalizer,
  )
}
