// The models that the SDK's own flows read, each with the fields that it cannot do without. Any other field of these
// may be unreadable: see packages/client/src/internal/tolerance.ts. `*` stands for each element of a list.

const rom = `id fs_name fs_path platform_id platform_fs_slug files.*.id files.*.rom_id files.*.file_name files.*.full_path
  files.*.file_size_bytes files.*.sha1_hash files.*.archive_members.*.name`

const taskStatuses = "Scan Conversion Update Cleanup Sync Watcher Generic".split(" ")

const byModel = {
  SimpleRomSchema: rom,
  DetailedRomSchema: rom,
  CustomLimitOffsetPage_SimpleRomSchema_: "items",
  PlatformSchema: "id fs_slug",
  FirmwareSchema: "id file_name full_path file_size_bytes sha1_hash",
  CollectionSchema: "id name rom_ids",
  SmartCollectionSchema: "id name",
  VirtualCollectionSchema: "id name rom_ids",
  SaveSchema: `id rom_id file_name file_size_bytes updated_at slot content_hash device_syncs.*.device_id
    device_syncs.*.is_untracked`,
  StateSchema: "id rom_id file_name file_size_bytes",
  DeviceSchema: "id",
  DeviceCreateResponse: "device_id",
  SyncNegotiateResponse: "session_id",
  PlaySessionIngestResponse: "results.*.index results.*.status",
  UserSchema: "",
  ClientTokenSchema: "id scopes",
  HeartbeatResponse: "SYSTEM.VERSION",
  BulkOperationResponse: "successful_items",
  TaskInfo: "name destructive",
  TaskExecutionResponse: "task_id",
  ScanStats: "",
  ...Object.fromEntries(taskStatuses.map((kind) => [`${kind}TaskStatusResponse`, "status"])),
}

/** The needed fields of a model, by its name in the documents. Undefined for one that needs them all. */
export const needsOf = (key) => byModel[key]?.split(/\s+/).filter(Boolean)
