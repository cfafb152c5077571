import * as Command from "../commandLine/Command.js"
import { api } from "./api.js"
import { cat } from "./cat.js"
import { collections } from "./collections.js"
import { cp } from "./cp.js"
import { device } from "./device.js"
import { doctor } from "./doctor.js"
import { download } from "./download.js"
import { login } from "./login.js"
import { logout } from "./logout.js"
import { ls } from "./ls.js"
import { mirror } from "./mirror.js"
import { platforms } from "./platforms.js"
import { play } from "./play.js"
import { roms } from "./roms.js"
import { saves } from "./saves.js"
import { scan } from "./scan.js"
import { states } from "./states.js"
import { task } from "./task.js"
import { upload } from "./upload.js"

export const romm: Command.Command = Command.group({
  name: "romm",
  description: "Download, mirror and sync with a RomM server.",
  subcommands: [
    api,
    cat,
    collections,
    cp,
    device,
    doctor,
    download,
    login,
    logout,
    ls,
    mirror,
    platforms,
    play,
    roms,
    saves,
    scan,
    states,
    task,
    upload,
  ],
})
