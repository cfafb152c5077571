import { api } from "./api.js"
import { collections } from "./collections.js"
import { doctor } from "./doctor.js"
import { download } from "./download.js"
import { login } from "./login.js"
import { logout } from "./logout.js"
import { platforms } from "./platforms.js"
import { roms } from "./roms.js"
import { saves } from "./saves.js"
import { states } from "./states.js"
import { upload } from "./upload.js"

export const commands = [
  api,
  collections,
  doctor,
  download,
  login,
  logout,
  platforms,
  roms,
  saves,
  states,
  upload,
] as const
