import { describe, expect, it } from "@effect/vitest"
import { Effect, Option } from "effect"
import * as Download from "#download/Download"
import { checksumOf } from "#library/shared/RomChecksum"
import * as NodeDownload from "#node/NodeDownload"
import { exchangesOf, libraryPath, versions } from "../support/recordings.js"

const filesOf = (version) => {
  const roms = exchangesOf(version).flatMap(({ response }) => response.json?.items ?? [])
  return new Map(roms.flatMap((rom) => rom.files ?? []).map((file) => [file.full_path, file]))
}

describe("the hashes that RomM recorded", () => {
  for (const version of versions) {
    for (const algorithm of ["sha1", "md5", "crc"]) {
      it.live(`verify its library: ${version}, ${algorithm}`, () =>
        Effect.gen(function* () {
          const outcomes = {}
          for (const [path, file] of filesOf(version)) {
            const { file_name, archive_members, file_size_bytes: size } = file
            const checksum = checksumOf({
              file_name,
              archive_members,
              [`${algorithm}_hash`]: file[`${algorithm}_hash`],
            })
            const { of, reason } = Option.getOrThrow(yield* Download.check(libraryPath(path), { size, checksum }))
            outcomes[of ?? reason] = [...(outcomes[of ?? reason] ?? []), file_name].sort()
          }
          expect(outcomes).toEqual({
            bytes: expect.arrayContaining([
              "Gzipped Tale (USA).sfc.gz",
              "Single Disc (USA).chd",
              "Plain Hero (USA).sfc",
            ]),
            content: ["Two In A Zip (World).zip", "Zipped Racer (USA).zip"],
            "no-checksum": ["Empty.gb", "Open World.nsp", "patch.nsp", "patch.nsp"],
          })
        }).pipe(Effect.provide(NodeDownload.layer)),
      )
    }
  }
})
