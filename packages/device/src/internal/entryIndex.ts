/**
 * Where a list's entries start, by their paths. A list within the size limit can have four million entries, whose `Map`
 * would take half of a 512 MB heap. So this holds only numbers, in arrays that lie outside the heap.
 */

export interface EntryIndex {
  /** Notes an entry. All are added before the first is looked for. */
  readonly add: (key: string, start: number) => void
  /** The start of the entry with this key. `keyAt` reads an entry's key again, since two keys can share a hash. */
  readonly find: (key: string, keyAt: (start: number) => string) => number | undefined
}

/** No format spells an entry and its path in fewer characters. */
const shortestEntry = 10

/** FNV-1a. `fingerprint32` would make a byte array and a string for each entry. */
const hashOf = (key: string) => {
  let hash = 0x811c9dc5
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193)
  return hash >>> 0
}

/** An index for a text of this length. `duplicate` says which of several entries with one key is found. */
export const makeEntryIndex = (length: number, duplicate: "first" | "last"): EntryIndex => {
  // Entries are numbered from 1, so that 0 ends a chain. The system gives memory only to the parts that are written.
  const capacity = Math.ceil(length / shortestEntry) + 1
  const [hashes, starts, next] = [new Uint32Array(capacity), new Uint32Array(capacity), new Uint32Array(capacity)]
  let count = 0
  let chains: Uint32Array | undefined

  const link = () => {
    const heads = new Uint32Array(count + 1)
    for (let step = 1; step <= count; step++) {
      const entry = duplicate === "last" ? step : count + 1 - step
      const chain = (hashes[entry] ?? 0) % heads.length
      next[entry] = heads[chain] ?? 0
      heads[chain] = entry
    }
    return heads
  }

  return {
    add: (key, start) => {
      hashes[++count] = hashOf(key)
      starts[count] = start
    },
    find: (key, keyAt) => {
      chains ??= link()
      const hash = hashOf(key)
      for (let entry = chains[hash % chains.length]; entry; entry = next[entry]) {
        if (hashes[entry] === hash && keyAt(starts[entry] ?? 0) === key) return starts[entry]
      }
      return undefined
    },
  }
}
