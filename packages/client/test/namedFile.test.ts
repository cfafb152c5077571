import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Manuals from "#client/generated/Manuals"
import * as Screenshots from "#client/generated/Screenshots"
import * as Soundtracks from "#client/generated/Soundtracks"
import { RommClient } from "#client/RommClient"
import * as Content from "#http/Content"
import * as Fault from "#testing/Fault"
import { setUp } from "../../library/test/support.js"

it.scopedLive("refuses, before sending, a file that RomM would accept and not store", () =>
  Effect.gen(function* () {
    const accept = Fault.status({ path: "/api/roms/1/", status: 201, body: "", times: Infinity })
    const { server, use } = yield* setUp({ library: {}, faults: [accept] })
    const romm = yield* use(RommClient)
    const endpoints = [Manuals.upload, Manuals.uploadFile, Soundtracks.upload, Screenshots.uploadToRom]
    for (const endpoint of endpoints) {
      const send = (name, field = name) =>
        romm.call(endpoint({ id: 1, "x-upload-filename": name, body: { [field]: Content.text("text") } }))
      for (const names of [["a.pdf", "file"], ['12" Mix.pdf'], ["a\\b.pdf"], [" a.pdf"], ["a/b.pdf"]]) {
        expect((yield* Effect.flip(send(...names)))._tag, names[0]).toBe("InvalidRequest")
      }
      yield* send("Café; 1.pdf")
    }
    expect((yield* server.requests).filter(({ method }) => method === "POST")).toHaveLength(endpoints.length)
  }),
)
