/** The patch of undici's private parser works, or says that it does not. */
import { once } from "node:events"
import * as Http from "node:http"
import * as Net from "node:net"
import { expect, it, onTestFinished, vi } from "vitest"
import { makeHttp1Sender } from "#node/internal/transport/http1"
import { loadUndici } from "#node/internal/transport/undici"

const undici = await loadUndici()

/** An undici that takes a socket a moment after it is given one, so that there is no parser to patch yet. */
const changedUndici = {
  Pool: class extends undici.Pool {
    constructor(origin, options) {
      const connect = (target, adopt) => options.connect(target, (...result) => queueMicrotask(() => adopt(...result)))
      super(origin, { ...options, connect })
    }
  },
}

/** Sends two requests, and gives their statuses and the codes of the warnings. */
const sendTwice = async (undici, handle) => {
  const server = Http.createServer(handle).listen(0, "127.0.0.1")
  await once(server, "listening")
  const { port } = server.address()
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {})
  const sender = makeHttp1Sender(undici, `http://127.0.0.1:${port}`, async () => Net.connect(port, "127.0.0.1"))
  onTestFinished(() => {
    warn.mockRestore()
    sender.close()
    server.close()
  })
  const send = () =>
    new Promise((onResponse, onError) =>
      sender.send(
        { method: "POST", path: "/", headers: {} },
        { onResponse, onError, onData: () => true, onEnd: () => {} },
      ),
    )
  return { statuses: [await send(), await send()], warnings: warn.mock.calls.map(([, { code }]) => code) }
}

it("the installed undici skips an unasked 100 Continue, without a warning", async () => {
  const sent = await sendTwice(undici, (_, response) => response.writeContinue(() => response.end()))
  expect(sent).toEqual({ statuses: [200, 200], warnings: [] })
})

it("an undici that the patch does not reach still sends, and causes one warning", async () => {
  const sent = await sendTwice(changedUndici, (_, response) => response.end())
  expect(sent).toEqual({ statuses: [200, 200], warnings: ["ROMM_EFFECT_UNDICI"] })
})
