/** The error of signing in. */
import * as Data from "effect/Data"

/** The server would not issue credentials, or there is nothing to ask for them with. */
export class SignInError extends Data.TaggedError("SignInError")<{
  /**
   * - `Rejected`: a wrong password or pairing code, or a disabled account.
   * - `Forbidden`: the user may not have a scope that was asked for.
   * - `Denied` and `Expired`: the device flow was turned down, or nobody answered in time.
   * - `Unsupported`: this server, or this way of signing in, cannot do what was asked.
   */
  readonly reason: "Rejected" | "Forbidden" | "Denied" | "Expired" | "Unsupported"
  readonly message: string
}> {}
