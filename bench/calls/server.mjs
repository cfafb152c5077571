import { createServer } from "node:http"

// Answers /things/<id> with a small JSON object, and tells its parent the port.
const server = createServer((request, response) => {
  const id = Number(request.url.slice("/things/".length))
  const body = JSON.stringify({ id, name: `Thing ${id}`, tags: ["a", "b", "c"], size: 1024, owner: null })
  response.writeHead(200, { "content-type": "application/json", "content-length": body.length }).end(body)
})
server.listen(0, "127.0.0.1", () => process.send(server.address().port))
process.on("disconnect", () => process.exit())
