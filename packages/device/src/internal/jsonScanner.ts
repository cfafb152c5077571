/** Finds the values of a JSON text without building them, which takes many times the text's memory. */
import { maxDepth, Unreadable } from "./listText.js"

/** A value, by its positions in the text. */
export interface Value {
  /** Its key as the text spells it, in quotes, if it lies in an object. */
  readonly key: string | undefined
  readonly start: number
  end: number
  /** How many values it holds, at any depth. */
  parts: number
}

const space = /[ \t\r\n]*/y
const literal = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y
// The bound keeps the regular expression's own stack small.
const stringPart = /(?:[ !#-[\]-\uffff]+|\\["\\/bfnrt]|\\u[\da-fA-F]{4}){1,1000}/y

/**
 * Gives `visit` each value as it ends, with those that are still open around it. With `only`, it reads just the value
 * that starts there.
 */
export const scan = (
  text: string,
  visit: (value: Value, parents: ReadonlyArray<Value>) => void,
  only?: number,
): Value => {
  const open: Array<Value> = []
  let at = only ?? 0
  const fail = (): never => {
    throw new Unreadable("it is not JSON: the mistake is", text, at)
  }
  const skip = (pattern: RegExp): boolean => {
    pattern.lastIndex = at
    const isMatch = pattern.test(text)
    if (isMatch) at = pattern.lastIndex
    return isMatch
  }
  const take = (sign: string): boolean => {
    skip(space)
    const isNext = text[at] === sign
    if (isNext) at++
    return isNext
  }
  const takeString = (): boolean => {
    if (!take('"')) return false
    while (text[at] !== '"') if (!skip(stringPart)) fail()
    return take('"')
  }
  const readKey = (): string => {
    skip(space)
    const start = at
    const key = takeString() ? text.slice(start, at) : fail()
    return take(":") ? key : fail()
  }

  const readValue = (key: string | undefined): Value => {
    skip(space)
    const value = { key, start: at, end: at, parts: 0 }
    const closing = take("{") ? "}" : take("[") ? "]" : undefined
    if (closing === undefined) {
      if (!takeString() && !skip(literal)) fail()
    } else if (!take(closing)) {
      if (open.push(value) > maxDepth) throw new Unreadable("it nests too deeply", text, at)
      do value.parts += readValue(closing === "}" ? readKey() : undefined).parts + 1
      while (take(","))
      if (!take(closing)) fail()
      open.pop()
    }
    value.end = at
    visit(value, open)
    return value
  }

  const value = readValue(undefined)
  return only !== undefined || (skip(space) && at === text.length) ? value : fail()
}
