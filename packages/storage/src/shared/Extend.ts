/** Copying the records that exist once for each file. */

/**
 * `{ ...base, ...more }`. In Node 20 a spread that is followed by new keys gives each copy a hidden class of its own:
 * 400 bytes that only a full collection frees.
 */
export const extend = <A extends object, B extends object>(base: A, more: B): NoInfer<Omit<A, keyof B> & B> =>
  Object.assign({}, base, more)
