import * as Retry from "#http/Retry"
import type { RommError } from "../RommError.js"

/** Whether the same call may succeed later. */
export const isTransient = (error: RommError): boolean =>
  error._tag === "NetworkError" || error._tag === "TimeoutError"
    ? Retry.isTransient(error)
    : "status" in error && typeof error.status === "number" && Retry.isTransientStatus(error.status)
