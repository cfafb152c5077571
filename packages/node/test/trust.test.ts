import { writeFileSync } from "node:fs"
import * as Https from "node:https"
import { join } from "node:path"
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import { expect, vi } from "@effect/vitest"
import { Effect, Layer } from "effect"
import * as Endpoint from "#http/Endpoint"
import * as EndpointClient from "#http/EndpointClient"
import { readCertificates } from "#node/shared/Certificates"
import { scratch } from "../../../test/support/process.js"
import { makeCertificates } from "../../http/test/support/certificates.js"
import { ours, serve, testOn } from "../../http/test/support/servers.js"

const [one, other] = [makeCertificates(), makeCertificates()]
const test = testOn(Layer.merge(ours, NodeFileSystem.layer))

const statusFrom = ({ server }, ca) =>
  Effect.gen(function* () {
    const { url } = yield* serve(undefined, (listener) => Https.createServer(server, listener), "https")
    const client = yield* EndpointClient.make({ defaults: { ca } })
    return (yield* client.call(Endpoint.request("GET", url))).status
  })

const saved = (text) =>
  Effect.map(scratch, (folder) => {
    writeFileSync(join(folder, "ca.pem"), text)
    return join(folder, "ca.pem")
  })

test("a CA is trusted beside NODE_EXTRA_CA_CERTS", function* () {
  expect((yield* Effect.flip(statusFrom(other, one.ca))).reason).toBe("Certificate")
  vi.stubEnv("NODE_EXTRA_CA_CERTS", yield* saved(other.ca))
  yield* Effect.addFinalizer(() => Effect.sync(() => vi.unstubAllEnvs()))
  expect([yield* statusFrom(one, one.ca), yield* statusFrom(other, one.ca)]).toEqual([200, 200])
})

test("PEM is read with any line ends, from a file or as an option", function* () {
  for (const end of ["\r", "\r\n"]) {
    const pem = (other.ca + one.ca).replaceAll("\n", end)
    expect(yield* readCertificates(yield* saved(pem))).toBe(other.ca + one.ca)
    expect(yield* statusFrom(one, pem)).toBe(200)
  }
})
