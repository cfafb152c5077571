/** Incremental hashing, which the web platform lacks. */
export { type Hash, Hasher, type Service } from "#storage/shared/Hasher"
