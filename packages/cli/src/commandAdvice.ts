/** The SDK's errors name its options, and the command's user has flags instead, or no such setting. */
import * as Predicate from "effect/Predicate"

/** The remedies that the command's user can follow, by an error's `_tag`, `reason` and `option`, where it has those. */
export const remedies: Readonly<Record<string, string>> = {
  "InvalidSelection NothingSelected": "Give --rom, --platform, --collection, --search or --all.",
  TimeoutError: "Try again, or raise --timeout.",
  "NetworkError Certificate": "If the server uses a private CA, supply its certificate with --ca-file.",
  "RedirectError TooMany": "Look for a loop in the proxy's settings.",
  "RedirectError BodyNotReplayable": "Pass that address as --url.",
  ResponseTooLarge: "Ask for less at once, or check that the server is the one you expect.",
  "DecodeError decompress": "Check the compression settings of the server's proxy.",
  "DecodeError decodeCharset": "Check the charset that the server or its proxy states.",
  AlreadyExists: "Choose another destination, or pass --skip-existing or --overwrite.",
  StateExists: "Choose another name, or pass --overwrite.",
  "BadReference IsDirectory": "Name a file in it.",
  "MirrorError State allowMassRemoval": "If that loss is intended, pass --allow-mass-removal.",
  "MirrorError State allowEmptyFolder": "To fill the folder anew, pass --allow-empty-folder.",
  "DiskFailed allowEmptyFolder": "Is the card mounted? To fill the folder anew, pass --allow-empty-folder.",
  "ScanError Busy": "Watch it with `romm scan --follow`, or end it with `romm scan --stop`.",
  "ScanError Invalid platforms": "Run `romm scan --type new_platforms`.",
  "ScanError Invalid sources": "Name the sources to keep with --source.",
}

interface Failure {
  readonly message: string
  readonly _tag?: unknown
  readonly reason?: unknown
  readonly option?: unknown
  readonly remedy?: unknown
  readonly cause?: unknown
}

const isFailure = (value: unknown): value is Failure =>
  Predicate.hasProperty(value, "message") && Predicate.isString(value.message)

/** An error that has a `remedy` holds it in its message. The others compose their message, so a copy is given one. */
const messageWith = (error: Failure, remedy: string): string =>
  Predicate.isString(error.remedy)
    ? error.message.replace(error.remedy, remedy)
    : Reflect.construct(error.constructor, [{ ...error, remedy }]).message

/** An error's message, with remedies that the command's user can follow. So is that of a cause which it quotes. */
export const forCommand = (error: unknown): string => {
  if (!isFailure(error)) return String(error)
  const { _tag, reason, option, cause, message } = error
  const remedy = remedies[[_tag, reason, option].filter(Predicate.isString).join(" ")]
  if (remedy !== undefined) return messageWith(error, remedy)
  return isFailure(cause) ? message.replace(cause.message, () => forCommand(cause)) : message
}
