/** How much a save holds, which tells one that was cut short or wiped from one that is merely compressed. */

const rzipMagic = "#RZIPv\x01#"
const rzipHeaderBytes = 20

/**
 * The unpacked size of a file that RetroArch has compressed, and 0 if it is cut short, since RetroArch then reads none
 * of it. The header gives the size of a chunk and of the whole, and each chunk follows its packed length.
 */
const rzipContentSize = (bytes: Uint8Array): number => {
  if (bytes.length < rzipHeaderBytes) return 0
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  const [chunk, total] = [view.getUint32(8, true), Number(view.getBigUint64(12, true))]
  let [end, unpacked] = [rzipHeaderBytes, 0]
  for (; unpacked < total && end + 4 <= bytes.length; unpacked += chunk) end += 4 + view.getUint32(end, true)
  return unpacked >= total && end <= bytes.length ? total : 0
}

/** An emulator that cannot read its save starts a blank one, and a power cut can leave a file of zeros. */
const isBlank = (bytes: Uint8Array): boolean => [0x00, 0xff].some((fill) => bytes.every((byte) => byte === fill))

/** The `contentSize` of anything but a zip. */
export const contentSizeOf = (bytes: Uint8Array): number => {
  if (String.fromCharCode(...bytes.subarray(0, rzipMagic.length)) === rzipMagic) return rzipContentSize(bytes)
  return isBlank(bytes) ? 0 : bytes.length
}
