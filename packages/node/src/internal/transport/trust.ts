/** Certificates, as Node's TLS wants them. */
import * as Fs from "node:fs"
import Tls from "node:tls"
import * as Limits from "#storage/shared/Limits"

/** PEM with the line ends that OpenSSL reads. */
export const withLineFeeds = (pem: string): string => pem.replace(/\r\n?/g, "\n")

// Node has read this file itself, from the real environment, and has warned if it could not.
const extraCertificates = (path = process.env.NODE_EXTRA_CA_CERTS): ReadonlyArray<string> => {
  try {
    if (!path) return []
    const stats = Fs.statSync(path)
    return stats.isFile() && stats.size <= Limits.caBundleBytes ? [withLineFeeds(Fs.readFileSync(path, "utf8"))] : []
  } catch {
    return []
  }
}

/** What Node trusts when it is given no `ca`, which replaces all of it. Before 22.15, Node cannot be asked. */
export const defaultCertificates = (): ReadonlyArray<string> => {
  const { getCACertificates } = Tls as { getCACertificates?: () => ReadonlyArray<string> }
  return [...(getCACertificates?.() ?? Tls.rootCertificates), ...extraCertificates()]
}
