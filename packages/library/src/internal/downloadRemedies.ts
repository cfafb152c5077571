/** What a RomM user should do about a download that failed. */
import type { Advisable } from "#download/Source"
import { NetworkError } from "#http/HttpError"
import type { Remote } from "../shared/RemoteFile.js"

/** The platform's folder in a `full_path` of three parts. In a longer one, any part may be the platform. */
const platformOf = (path: string): string | undefined => {
  const [first = "", second = "", ...rest] = path.split("/")
  if (rest.length !== 1) return undefined
  const kind = /^(roms|bios)$/
  return kind.test(first) ? second : kind.test(second) ? first : undefined
}

/** People paste the command, so a name that a shell would act on is left out, and the whole library is scanned. */
const platformFlag = (platform = ""): string => {
  if (/^\w[\w.+-]*$/.test(platform)) return ` --platform ${platform}`
  return /^[\p{L}\p{N}][\p{L}\p{N} _.,+&'()-]*$/u.test(platform) ? ` --platform "${platform}"` : ""
}

/** The scan that lists a file as it now is. A quick scan leaves changed files and the insides of folders as they were. */
export const scanCommand = ({ path, platform }: { path: string; platform?: string | undefined }): string =>
  `\`romm scan --type hashes${platformFlag(platform ?? platformOf(path))}\``

const isUnreachable = (cause: unknown): boolean => cause instanceof NetworkError && cause.reason !== "Dropped"

/** RomM's advice on an error, where it has better than the general one. */
export const remedyFor = (remote: Remote, error: Advisable): string | undefined => {
  const { kind } = remote
  const scan = scanCommand(remote)
  const missingMember = `A file of this ROM may be missing on the server: download it without the zip (the \`zip\` option, or --zip) to see which, or run ${scan}.`
  switch (error._tag) {
    case "SizeMismatch":
    case "ChecksumMismatch":
      return `If the file changed on the server, run ${scan}, then try again.`
    case "TransferFailed":
      return kind === "zip" && error.transient && !isUnreachable(error.cause) ? missingMember : undefined
    case "Refused": {
      const scope = kind === "firmware" ? "firmware.read" : "roms.read"
      if (error.status === 403) {
        return `Check the file's permissions on the server: RomM's nginx must be able to read it. If every file is refused, the scope ${scope} may be lacking.`
      }
      if (error.status === 404)
        return `The file is missing on the server. Put it back, or run ${scan} to have it unlisted.`
      if (error.status === 500) return kind === "zip" ? missingMember : "See the server's log."
      return undefined
    }
  }
}
