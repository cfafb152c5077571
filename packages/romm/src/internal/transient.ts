import * as Retry from "#http/Retry"
import type { RommError } from "../RommError.js"

/** Cloudflare says 520 to 524 where other proxies say 502 and 504. */
const isTransientStatus = (status: number): boolean =>
  Retry.isTransientStatus(status) || (status >= 520 && status <= 524)

/** Whether the same call may succeed later. */
export const isTransient = (error: RommError): boolean =>
  error._tag === "NetworkError" || error._tag === "TimeoutError"
    ? Retry.isTransient(error)
    : "status" in error && typeof error.status === "number" && isTransientStatus(error.status)
