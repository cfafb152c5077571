import { a } from "#uri/A"
export const b = a
