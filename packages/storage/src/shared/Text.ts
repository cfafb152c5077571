/** Text files as editors save them. */

/** The encoding of a text file that starts with ASCII. UTF-16 shows by its zero bytes even without a byte-order mark. */
export const encodingOf = ([first, second]: Uint8Array): string => {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le"
  return (first === 0xfe && second === 0xff) || (first === 0 && second !== 0) ? "utf-16be" : "utf-8"
}
