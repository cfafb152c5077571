import { join } from "node:path"
import { account, allScopes } from "../accounts.js"
import { json } from "../http/message.js"
import { type Route, route } from "../http/route.js"
import { entries } from "../library/folder.js"
import { sizeOf } from "../library/records.js"
import { type ServerState, timestamp } from "../serverState.js"

const providers = "IGDB SS MOBY STEAMGRIDDB RA LAUNCHBOX HASHEOUS PLAYMATCH TGDB FLASHPOINT HLTB".split(" ")
const providersOf54 = ["DEMOZOO", "POUET", "CSDB", "STEAM"]

const scheduled = (task: string, hour: number): object => ({
  [`ENABLE_SCHEDULED_${task}`]: false,
  [`SCHEDULED_${task}_CRON`]: `0 ${hour} * * *`,
})

const heartbeat = (state: ServerState): object => ({
  SYSTEM: { VERSION: state.version, SHOW_SETUP_WIZARD: false, GIT_BRANCH: state.since54(null) },
  METADATA_SOURCES: {
    ANY_SOURCE_ENABLED: true,
    ...Object.fromEntries(providers.map((name) => [`${name}_API_ENABLED`, false])),
    ...Object.fromEntries(providersOf54.map((name) => [`${name}_API_ENABLED`, state.since54(false)])),
    SS_DEV_CREDENTIALS_SET: state.since5(false),
    LIBRETRO_API_ENABLED: true,
  },
  FILESYSTEM: {
    FS_PLATFORMS: entries(join(state.library, "roms")).folders,
    TITLE_ID_EXTRACTION_ENABLED: state.since54(false),
  },
  EMULATION: {
    DISABLE_EMULATOR_JS: false,
    DISABLE_RUFFLE_RS: false,
    ...state.since54({ DISABLE_JSDOS: false, DISABLE_PICO8: false, DISABLE_EASYRPG: false }),
  },
  ...state.since54({
    NOTIFICATIONS: { EMAIL_ENABLED: false, EMAILS_RESET_LINKS: false },
    DEVICE_INSTALL: { ENABLED: false, EXCLUDED_PLATFORM_SLUGS: [] },
    CONVERTO: { ENABLED: false },
  }),
  FRONTEND: {
    DISABLE_USERPASS_LOGIN: false,
    DISABLE_LOGS_VIEWER: state.since5(false),
    YOUTUBE_BASE_URL: "https://www.youtube.com",
  },
  OIDC: { ENABLED: false, AUTOLOGIN: false, PROVIDER: "", RP_INITIATED_LOGOUT: false },
  TASKS: {
    ...scheduled("RESCAN", 3),
    ...scheduled("UPDATE_SWITCH_TITLEDB", 4),
    ...scheduled("UPDATE_LAUNCHBOX_METADATA", 4),
    ...scheduled("CONVERT_IMAGES_TO_WEBP", 4),
  },
})

export const systemRoutes: ReadonlyArray<Route> = [
  route("GET /api/heartbeat", {}, (_, { state }) => json(heartbeat(state))),

  route("GET /api/stats", {}, (_, { state }) =>
    json({
      PLATFORMS: state.platforms.size,
      ROMS: state.roms.size,
      SAVES: state.saves.size,
      STATES: state.states.size,
      SCREENSHOTS: 0,
      TOTAL_FILESIZE_BYTES: state.roms.all().reduce((sum, rom) => sum + sizeOf(rom), 0),
    }),
  ),

  route("GET /api/users/me", { scopes: ["me.read"] }, (_, { state, identity }) =>
    json({
      id: 1,
      username: account.username,
      email: "admin@example.com",
      enabled: true,
      role: state.role === "user" && state.version === "4.9.2" ? "viewer" : state.role,
      permission_group_id: state.since5(null),
      oauth_scopes: allScopes(state),
      avatar_path: "",
      last_login: timestamp(state.startedAt),
      last_active: timestamp(state.now()),
      ra_username: "",
      ra_progression: {},
      ui_settings: {},
      current_device_id: identity?.deviceId ?? null,
      created_at: timestamp(state.startedAt),
      updated_at: timestamp(state.startedAt),
    }),
  ),
]
