/** Finds out whether a zip broke off because one of its files is gone from the server's disk. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Roms from "#client/generated/Roms"
import type { Service as Client } from "#client/RommClient"
import type { Source } from "#download/Source"
import * as Endpoint from "#http/Endpoint"
import type { Remote } from "../shared/RemoteFile.js"
import { scanCommand } from "./downloadRemedies.js"

type Zip = Extract<Remote, { kind: "zip" }>

/** Each file costs the server a request, so a ROM of more files is not checked. */
const maxChecked = 64

const findMissing = (romm: Client, { only, rom }: Zip) =>
  Effect.gen(function* () {
    const { files } = yield* romm.call(Endpoint.retry(Roms.get({ id: rom }), false))
    const members = files.filter(({ full_path }) => only?.includes(full_path) ?? true)
    return yield* Effect.findFirst(members.length > maxChecked ? [] : members, ({ file_name, id }) =>
      romm.open(Endpoint.setHeaders(Roms.fileContent({ id, file_name }), { range: "bytes=0-0" })).pipe(
        Effect.map(({ status }) => status === 404),
        Effect.scoped,
      ),
    )
  }).pipe(Effect.orElseSucceed(Option.none<Roms.RomFile>))

/**
 * nginx builds a zip as it sends it, and at a missing file just closes the connection, which looks like a bad link. So
 * before such a zip is asked for a third time, its files are checked, once.
 */
export const checkingMembers = (romm: Client, zip: Zip, open: Source["open"]): Source["open"] => {
  let liveAttempts = 0
  return (headers) =>
    Effect.gen(function* () {
      const missing = liveAttempts++ === 2 ? yield* findMissing(romm, zip) : Option.none()
      if (Option.isSome(missing)) {
        liveAttempts = 0
        const path = missing.value.full_path
        const message = `${path} is missing on the server. Put it back, or run ${scanCommand({ path, platform: zip.platform })} to have it unlisted.`
        return yield* Effect.fail({ message })
      }
      const response = yield* open(headers)
      // Only a zip that is built live comes as a 200.
      if (response.status !== 200) liveAttempts = 0
      return response
    })
}
