/** Sizes as people read them. */

const units = ["KiB", "MiB", "GiB", "TiB"]

/** A size for people: `512 B`, `1.5 MiB`. */
export const readableSize = (size: number): string => {
  if (size < 1024) return `${Math.round(size)} B`
  const power = Math.min(Math.floor(Math.log2(size) / 10), units.length)
  return `${(size / 1024 ** power).toFixed(1)} ${units[power - 1]}`
}
