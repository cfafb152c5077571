import { spawn, spawnSync } from "node:child_process"
import { once } from "node:events"
import { writeFileSync } from "node:fs"
import { createServer } from "node:net"
import { join } from "node:path"
import { setTimeout } from "node:timers/promises"

const freePort = async () => {
  const server = createServer().listen(0, "127.0.0.1")
  await once(server, "listening")
  const { port } = server.address()
  await new Promise((resolve) => server.close(resolve))
  return port
}

/**
 * Serves `folder/files` on loopback: as it is under /files, after a wait under /slow, and capped under /capped.
 * Each of the three is also the address of a RomM server.
 */
export const startNginx = async (folder, { delay, rate, listingPort }) => {
  const port = await freePort()
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path temp;`)
  writeFileSync(
    join(folder, "nginx.conf"),
    `load_module /usr/lib/nginx/modules/ngx_http_echo_module.so;
    daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
    http {
      access_log off; sendfile on; default_type application/octet-stream; ${temporary.join(" ")}
      server {
        listen 127.0.0.1:${port};
        rewrite ^/([a-z]+)/api/roms/[0-9]+/files/content/(.*)$ /$1/$2;
        location = / { return 204; }
        location ~ /api/roms$ { proxy_pass http://127.0.0.1:${listingPort}; proxy_buffering off; }
        location /files/ { alias files/; }
        location /capped/ { alias files/; limit_rate ${rate}; }
        location ~ ^/slow/(.*)$ { echo_sleep ${delay / 1000}; echo_exec /files/$1; }
      }
    }`,
  )
  const env = { PATH: `${process.env.PATH}:/usr/sbin` }
  const nginx = spawn("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "stderr"], { stdio: "inherit", env })
  const url = `http://127.0.0.1:${port}`
  while (spawnSync("curl", ["--silent", "--noproxy", "*", url]).status !== 0) {
    if (nginx.exitCode !== null) throw new Error("nginx did not start.")
    await setTimeout(20)
  }
  return { url, stop: () => nginx.kill() }
}
