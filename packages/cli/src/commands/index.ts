import { collections } from "./collections.js"
import { download } from "./download.js"
import { platforms } from "./platforms.js"
import { roms } from "./roms.js"

export const commands = [collections, download, platforms, roms] as const
