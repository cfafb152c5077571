/** What RomM's hashes describe, in the terms of `Download`. */
import type { RomFile } from "#client/generated/Roms"
import type { Checksum, Container } from "#download/Checksum"

type Hashes = Pick<RomFile, "sha1_hash" | "md5_hash" | "crc_hash">

/** RomM leaves these members out of an archive's hash, whatever its settings. */
const ignore = [
  ...["db", "ini", "tmp", "bak", "lock", "log", "cache", "crdownload"].map((extension) => `*.${extension}`),
  ...[".DS_Store", ".localized", ".Trashes", ".stfolder", "@SynoResource", "*:Zone.Identifier"],
  ...["gamelist.xml", "metadata.pegasus.txt"],
]

/** RomM looks into these under any name. Of a CHD, scans before 4.9 listed the hash in its header. */
const byBytes: ReadonlyArray<Container> = ["zip", "gzip", "tar", "bzip2", "7z", "chd"]

/** The strongest hash of a firmware file, which RomM hashes as it is. None where the server has not hashed it. */
export const firmwareChecksum = ({ sha1_hash, md5_hash, crc_hash }: Hashes): Checksum | undefined => {
  if (sha1_hash) return { algorithm: "sha1", value: sha1_hash }
  if (md5_hash) return { algorithm: "md5", value: md5_hash }
  return crc_hash ? { algorithm: "crc32", value: crc_hash } : undefined
}

const containersOf = (name: string): ReadonlyArray<Container> => {
  if (/\.rar$/i.test(name)) return [...byBytes, "rar"]
  return /\.(tar(\.\w+)?|tgz|tbz2|txz)$/i.test(name) ? [...byBytes, "xz"] : byBytes
}

const plainContent = { of: byBytes }

/** The strongest hash of one of a ROM's files. None where the server has not hashed it. */
export const checksumOf = (file: RomFile): Checksum | undefined => {
  const checksum = firmwareChecksum(file)
  if (checksum === undefined) return undefined
  const { algorithm, value } = checksum
  // Only an archive that is named as one is hashed by all its members. Other files get a short form, which queues store.
  if (!/\.(zip|7z|rar|tar(\.\w+)?|tgz|tbz2|txz)$/i.test(file.file_name))
    return { algorithm, value, content: plainContent }
  const members = file.archive_members?.map(({ name }) => name)
  // A name that is not ASCII may be decoded otherwise than on the server, and then the members are told by `ignore`.
  const isPlain = members?.every((name) => /^\p{ASCII}*$/u.test(name))
  return {
    algorithm,
    value,
    content: { of: containersOf(file.file_name), ...(members && { members }), ...(!isPlain && { ignore }) },
  }
}
