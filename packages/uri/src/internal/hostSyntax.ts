/** Parses IP addresses and DNS names. */
import { userinfoChars } from "../shared/Percent.js"

const octet = "(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)"
const ipv4 = new RegExp(`^${octet}(?:\\.${octet}){3}$`)
const hexGroup = /^[\dA-Fa-f]{1,4}$/
const ipFuture = new RegExp(`^[vV][\\dA-Fa-f]+\\.[${userinfoChars}]+$`)
const longestIpv6 = 45

/** The four octets of a dotted IPv4 address. */
export const parseIpv4 = (text: string): ReadonlyArray<number> | undefined =>
  ipv4.test(text) ? text.split(".").map(Number) : undefined

const parseGroups = (text: string, endsAddress: boolean): Array<number> | undefined => {
  const groups: Array<number> = []
  const pieces = text === "" ? [] : text.split(":")
  for (const [index, piece] of pieces.entries()) {
    if (hexGroup.test(piece)) {
      groups.push(Number.parseInt(piece, 16))
      continue
    }
    const bits =
      endsAddress && index === pieces.length - 1 ? parseIpv4(piece)?.reduce((a, b) => a * 256 + b) : undefined
    if (bits === undefined) return undefined
    groups.push(bits >>> 16, bits & 0xffff)
  }
  return groups
}

/** The eight 16-bit groups of an IPv6 address without brackets. */
export const parseIpv6 = (text: string): ReadonlyArray<number> | undefined => {
  if (text.length > longestIpv6) return undefined
  const gap = text.indexOf("::")
  if (gap < 0) {
    const groups = parseGroups(text, true)
    return groups?.length === 8 ? groups : undefined
  }
  const before = parseGroups(text.slice(0, gap), false)
  const after = parseGroups(text.slice(gap + 2), true)
  if (before === undefined || after === undefined || before.length + after.length > 7) return undefined
  return [...before, ...new Array<number>(8 - before.length - after.length).fill(0), ...after]
}

/** Whether a host is an IPv6 or future address in brackets. */
export const isIpLiteral = (host: string): boolean => {
  const address = host.slice(1, -1)
  return host[0] === "[" && host.endsWith("]") && (parseIpv6(address) !== undefined || ipFuture.test(address))
}

const label = /^(?!-)[\w-]{1,63}(?<!-)$/

/** The labels of a DNS name. Underscores pass, as container names have them; a final number does not. */
export const parseLabels = (name: string): ReadonlyArray<string> | undefined => {
  const rootless = name.endsWith(".") ? name.slice(0, -1) : name
  if (rootless.length > 253 || /(?:^|\.)(?:\d+|0x[\da-f]*)$/i.test(rootless)) return undefined
  const labels = rootless.split(".")
  return labels.every((each) => label.test(each)) ? labels : undefined
}

/** An international name in its `xn--` form, by the platform's IDNA tables. Any other text is left as it is. */
export const toAsciiName = (name: string): string => {
  if (name.length > 1024 || !/\P{ASCII}/u.test(name) || !/^[\w.\-\P{ASCII}]+$/u.test(name)) return name
  try {
    return new URL(`http://${name}`).hostname
  } catch {
    return name
  }
}
