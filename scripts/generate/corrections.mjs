// What the documents leave out or get wrong, from the recordings and the server's source. Types are JSON Schema.

const string = { type: "string" }
const integer = { type: "integer" }
const boolean = { type: "boolean" }
const nullable = (type) => ({ anyOf: [type, { type: "null" }] })
const array = (items) => ({ type: "array", items })
const record = (additionalProperties) => ({ type: "object", additionalProperties })
const ref = (name) => ({ $ref: `#/components/schemas/${name}` })
const object = (required, optional = {}) => ({
  type: "object",
  properties: { ...required, ...optional },
  required: Object.keys(required),
})
const oneOf = (...values) => ({ enum: values, closed: true })
const idList = { type: "string", format: "id-list" }

/** The server serialises its timestamps itself, so the documents call them plain strings. */
export const timestamps = /_at$|^last_(login|active|modified|played|seen)$/

export const secrets =
  /^(password|new_password|client_secret|token|(access|refresh|raw)_token|code|device_code|credential)$/

/** Parameters that the documents call strings, by a pattern for their name. */
export const parameters = [
  [/^order_dir$/, oneOf("asc", "desc")],
  [/_logic$/, oneOf("any", "all", "none")],
  [/^(rom|file)_ids$/, idList],
]

/** Form fields that hold JSON as text. */
export const jsonFields = [
  [/^rom_ids$/, array(integer)],
  [/^(filter_criteria|ui_settings|raw_\w+_metadata)$/, record({})],
]

const taskKinds = ["Scan", "Conversion", "Update", "Cleanup", "Sync", "Watcher"]
const note = { content: string, is_public: boolean, tags: array(string) }
const added = object({ added: integer })
const removed = object({ removed: integer })
const session = (fields) => object({ status: string, platform: string, ...fields })
const each = (names, correction) => Object.fromEntries(names.split(/\s+/).map((name) => [name, correction]))
const hiddenFolder = { query: { hidden_folder: boolean }, inputs: { hidden_folder: null } }
const added5 = (names) => each(names, "5.0.0")

/**
 * By operation:
 * - `result`: a JSON Schema, or "text", "stream", "response" or "none". A JSON result without a schema needs one.
 * - `body`: a JSON Schema, "raw", or "namedFile" for one multipart file whose field is named as `x-upload-filename`.
 * - `query`: optional parameters that the server reads without declaring them.
 * - `inputs`: for each input that a document lacks, the release that added it, or null if no server need be refused
 *   for it: one that only trims the answer, or that all of them read.
 * - `idempotent`: false for a PUT or GET that must not be sent twice.
 * - `note`: a second line for the doc comment.
 */
export const operations = {
  ...each(
    `Roms.removeFile Platforms.remove Collections.remove Collections.removeSmart Uploads.complete Screenshots.remove
    Screenshots.removeFromRom Manuals.remove Manuals.redownload Manuals.removeFile Soundtracks.remove
    Metadata.exportGamelist Metadata.exportPegasus Playlists.remove Playlists.reorderTracks Users.remove
    Users.refreshAchievements Auth.requestPasswordReset Auth.resetPassword DeviceAuth.deny ClientTokens.remove
    ClientTokens.removeAsAdmin ClientTokens.pairingStatus Permissions.removeGroup ServerConfig.addPlatformBinding
    ServerConfig.removePlatformBinding ServerConfig.addPlatformVersion ServerConfig.removePlatformVersion
    ServerConfig.addExclusion ServerConfig.removeExclusion ServerConfig.updateScanSettings`,
    { result: "none" },
  ),
  ...each("Roms.patch Firmware.content Saves.content States.content Screenshots.content Users.avatar", {
    result: "stream",
  }),
  ...each("Firmware.headContent Auth.login", {
    result: "response",
  }),
  ...each(
    `Feeds.kekatsu Feeds.pkgiPs3 Feeds.pkgiPsp Feeds.pkgiVita Feeds.pkgjPspGames Feeds.pkgjPspDlc Feeds.pkgjPsxGames
    Feeds.pkgjVitaGames Feeds.pkgjVitaDlc`,
    { result: "text" },
  ),
  ...each("Manuals.upload Manuals.uploadFile Soundtracks.upload Screenshots.uploadToRom", {
    body: "namedFile",
    result: "none",
    note: "The one field of `body` must be named as `x-upload-filename` says.",
  }),

  "Roms.list": {
    inputs: {
      ...added5("has_saves has_states has_soundtrack metadata_providers metadata_providers_logic tags tags_logic"),
      with_rom_id_index: null,
      with_total: null,
    },
    note: "One page, in which `files` is empty without `with_files`. `RommClient.roms` walks all pages.",
  },
  "Roms.content": {
    ...hiddenFolder,
    result: "stream",
    note: "Several files come as a zip, which cannot be resumed safely.",
  },
  "Roms.headContent": { ...hiddenFolder, result: "response" },
  "Roms.zip": {
    result: "stream",
    inputs: added5("platform_id collection_id virtual_collection_id smart_collection_id"),
    note: "Built as it is sent, so it cannot be resumed safely.",
  },
  "Roms.getFile": { note: "`id` is the file's, not the ROM's." },
  "Roms.fileContent": { result: "stream", note: "`id` is the file's, not the ROM's." },
  "Roms.update": { inputs: added5("body.name_sort_key") },
  "Platforms.update": { inputs: { "body.description": "5.1.0" } },
  "Uploads.start": { result: object({ upload_id: string }) },
  "Uploads.sendChunk": { body: "raw", result: object({ received: integer, total: integer }) },
  "Notes.create": { body: object({ title: string }, note) },
  "Notes.update": { body: object({}, { title: string, ...note }) },
  "Notes.remove": { result: object({ message: string }) },
  "Music.tracks": { inputs: { rom_id: "5.1.0" } },
  "Music.addFavorites": { result: added },
  "Music.removeFavorites": { result: removed },
  "Playlists.addTracks": { result: added },
  "Playlists.removeTracks": { result: removed },
  "ClientTokens.regenerate": { idempotent: false },
  "Feeds.fpkgi": { inputs: { content_type: "5.1.0" }, result: object({ DATA: record(ref("FpkgiItem")) }) },
  "Streaming.config": { result: object({ enabled: boolean, containers: array(ref("Container")) }) },
  "Streaming.sessions": { result: record(ref("Session")) },
  "Streaming.claim": { result: ref("Claim") },
  "Streaming.release": { result: session({}) },
  "Streaming.releaseAll": { result: object({ status: string, platforms: array(string) }) },
  "Streaming.saveAndExit": { result: session({ saved: boolean }) },
  "Streaming.saveState": { result: session({ slot: integer }) },
  "Streaming.loadState": { result: session({ slot: integer, loaded: boolean }) },
  "Streaming.setVolume": { result: session({ level: integer }) },
  "Streaming.setMute": { result: session({ mute: boolean }) },
  "Tasks.listStatuses": { result: array(ref("TaskStatus")) },
  "Tasks.getStatus": { result: ref("TaskStatus") },
  "Auth.startOpenId": { result: "response", note: "Redirects to the provider: see `Endpoint.maxRedirects`." },
  "Auth.finishOpenId": {
    result: "response",
    idempotent: false,
    note: "Add the provider's parameters with `Endpoint.appendQuery`.",
  },
  "System.inspectLibrary": { result: ref("LibraryLayout") },
  "System.createPlatformFolders": { result: object({ success: boolean, created_count: integer, message: string }) },
}

/** Models that the documents lack. */
export const models = {
  FpkgiItem: object({
    name: string,
    size: integer,
    title_id: string,
    ...each("region version release min_fw cover_url", nullable(string)),
  }),
  Container: object({
    platform: string,
    host: string,
    label: string,
    capabilities: object({ max_slots: integer, has_autosave: boolean, autosave_slot: integer }),
  }),
  Session: object({ rom_name: nullable(string), claimed_at: nullable(string), user_id: nullable(integer) }),
  Claim: object({ platform: string, host: string, label: string, rom_name: string, claimed_at: string }),
  TaskStatus: { anyOf: [...taskKinds, "Generic"].map((kind) => ref(`${kind}TaskStatusResponse`)) },
  LibraryLayout: object({
    detected_structure: nullable({ enum: ["struct_a", "struct_b"] }),
    existing_platforms: array(object({ fs_slug: string, rom_count: integer })),
    supported_platforms: array(ref("PlatformSchema")),
  }),
}

/** Fields of the documents' models, replaced. */
export const fields = {
  // The catch-all of the TaskStatus union: a kind of task that a newer server adds decodes as a generic one.
  GenericTaskStatusResponse: {
    task_type: { const: "generic", except: taskKinds.map((kind) => kind.toLowerCase()) },
  },
}
