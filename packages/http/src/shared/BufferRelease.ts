/**
 * Freeing a socket's buffers as soon as they are used. Left to the collector, every 32 MiB of them costs a full
 * collection, which at disk speed takes more time than the transfer.
 */
import type { Bytes } from "#storage/shared/Bytes"

const releasable = new WeakSet<object>()

/** Marks a Stream whose bytes only its reader sees. Any operator gives another Stream, which is not marked. */
export const markReleasable = <S extends Bytes<unknown>>(stream: S): S => {
  releasable.add(stream)
  return stream
}

/** Whether a Stream's reader may `release` what it has read. */
export const isReleasable = (stream: Bytes<unknown>): boolean => releasable.has(stream)

let closedPort: MessagePort | undefined

/** Empties chunks and frees their memory, by sending it to a closed port: Node 20 lacks `ArrayBuffer.transfer`. */
export const release = (chunks: ReadonlyArray<Uint8Array>): void => {
  // A part of a buffer shares it with other chunks, and a small buffer may be a pool.
  const whole = chunks.filter((chunk) => chunk.length === chunk.buffer.byteLength && chunk.length > 8192)
  if (whole.length === 0) return
  if (closedPort === undefined) {
    closedPort = new MessageChannel().port1
    closedPort.close()
  }
  closedPort.postMessage(
    undefined,
    whole.map((chunk) => chunk.buffer as ArrayBuffer),
  )
}
