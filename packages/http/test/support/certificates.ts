import { execFileSync } from "node:child_process"
import { mkdtempSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"

/** A fresh CA, with a certificate for 127.0.0.1 and romm.test and one for a client. Needs `openssl`. */
export const makeCertificates = () => {
  const cwd = mkdtempSync(join(tmpdir(), "certificates-"))
  const issue = (name, ...more) => {
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -days 2 -subj /CN=${name} -keyout ${name}.key -out ${name}.pem`
    execFileSync("openssl", `${args} ${more.join(" ")}`.split(" "), { cwd, stdio: "pipe" })
    return { cert: readFileSync(join(cwd, `${name}.pem`), "utf8"), key: readFileSync(join(cwd, `${name}.key`), "utf8") }
  }
  const signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
  try {
    return {
      ca: issue("ca", "-nodes").cert,
      server: issue("server", "-nodes", signed, "-addext subjectAltName=IP:127.0.0.1,DNS:romm.test"),
      client: issue("client", "-passout pass:sesame", signed),
    }
  } finally {
    rmSync(cwd, { recursive: true })
  }
}
