import { buffer } from "node:stream/consumers"
import { Effect } from "effect"
import { io } from "socket.io-client"
import yazl from "yazl"

/** The cookie of a new session. */
export const signIn = async ({ url, username, password }) => {
  const headers = { authorization: `Basic ${btoa(`${username}:${password}`)}` }
  const response = await fetch(`${url}/api/login`, { method: "POST", headers })
  return response.headers.get("set-cookie").split(";")[0]
}

/** Starts a scan and gives its events up to the last. `react` sees each as it comes. */
export const scanEvents = (url, cookie, options = {}, react = (_event, _socket) => {}) =>
  new Promise((resolve, reject) => {
    const events = []
    const extraHeaders = cookie ? { cookie } : {}
    const socket = io(url, { path: "/ws/socket.io/", extraHeaders, forceNew: true, reconnection: false })
    socket.on("connect_error", reject).emit("scan", options)
    socket.onAny((event, data) => {
      events.push({ event, data })
      react({ event, data }, socket)
      if (!event.startsWith("scan:done")) return
      socket.close()
      resolve(events)
    })
  })

/** Calls a stand-in with its token, or with the `headers` given. A plain `body` goes as JSON. */
export const call = ({ url, token }, path, { body, headers, ...init } = {}) =>
  Effect.tryPromise((signal) =>
    fetch(url + path, {
      signal,
      method: body === undefined ? "GET" : "POST",
      body: body?.constructor === Object ? JSON.stringify(body) : body,
      headers: headers ?? { authorization: `Bearer ${token}` },
      ...init,
    }),
  )

/** The JSON answer to a call. */
export const json = (...args) => Effect.flatMap(call(...args), (response) => Effect.promise(() => response.json()))

/** The status of a call. */
export const status = (...args) => Effect.map(call(...args), (response) => response.status)

/** The body that a call gets. */
export const bytes = (...args) =>
  Effect.flatMap(call(...args), (response) => Effect.tryPromise(async () => Buffer.from(await response.arrayBuffer())))

/** A zip of text files. */
export const zipOf = (files) => {
  const zip = new yazl.ZipFile()
  for (const [name, content] of Object.entries(files)) zip.addBuffer(Buffer.from(content), name)
  zip.end()
  return buffer(zip.outputStream)
}
