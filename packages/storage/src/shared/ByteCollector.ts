/** Gathering bytes that arrive in parts. */

const blockSize = 64 * 1024

/** How many parts are kept as they are, before small ones are copied together. */
const fewParts = 64

/**
 * Holds bytes in about as much memory as their length. A plain list of parts does not: each costs a hundred bytes of
 * heap, and keeps alive the whole buffer that it is a view of.
 */
export class ByteCollector {
  size = 0
  private readonly parts: Array<Uint8Array> = []
  private block = new Uint8Array(0)
  private used = 0

  push(part: Uint8Array): void {
    this.size += part.length
    if (this.parts.length < fewParts || part.length >= blockSize / 2) {
      this.closeBlock()
      this.parts.push(part)
      return
    }
    if (this.used + part.length > this.block.length) {
      this.closeBlock()
      this.block = new Uint8Array(blockSize)
    }
    this.block.set(part, this.used)
    this.used += part.length
  }

  /** All the bytes so far, in one array. */
  toBytes(): Uint8Array<ArrayBuffer> {
    this.closeBlock()
    const whole = new Uint8Array(this.size)
    let offset = 0
    for (const part of this.parts) {
      whole.set(part, offset)
      offset += part.length
    }
    return whole
  }

  private closeBlock(): void {
    if (this.used === 0) return
    this.parts.push(this.block.subarray(0, this.used))
    this.block = this.block.subarray(this.used)
    this.used = 0
  }
}
