import { writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect, Option } from "effect"
import * as Download from "#download/Download"
import { checksumOf } from "#library/shared/RomChecksum"
import * as NodeDownload from "#node/NodeDownload"
import { scratch } from "../support/process.js"
import { libraryFiles, recordedJson } from "../support/recordings.js"

const library = libraryFiles("odd/library.json")
const { roms } = recordedJson("odd", "listing.json")
const files = (roms.items ?? roms).flatMap((rom) => rom.files)

const outcomes = {
  "mac-icon.zip": "content",
  "twice.zip": "content",
  "short-comment.zip": "content",
  "trailer.tar.gz": "content",
  "ppmd.zip": "bytes",
}

for (const [name, of] of Object.entries(outcomes)) {
  it.scopedLive(`${name} is verified as RomM listed it, and refused once it is damaged`, () =>
    Effect.gen(function* () {
      const file = files.find(({ file_name }) => file_name === name)
      const path = join(yield* scratch, name)
      const check = (bytes, listed) => {
        writeFileSync(path, bytes)
        return Effect.map(Download.check(path, { size: bytes.length, checksum: checksumOf(listed) }), Option.getOrNull)
      }
      const intact = library[file.full_path]
      // RomM 4.9.2 lists no members.
      for (const listed of [file, { ...file, archive_members: null }]) {
        expect(yield* check(intact, listed)).toMatchObject({ _tag: "Verified", of })
        for (const share of [0.1, 0.5, 0.9]) {
          const damaged = Buffer.from(intact)
          damaged[Math.floor(intact.length * share)] ^= 1
          expect(yield* check(damaged, listed)).toBeNull()
        }
      }
    }).pipe(Effect.provide(NodeDownload.layer)),
  )
}
