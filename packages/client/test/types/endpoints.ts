// Compiled by client.test.ts, never run. A line marked as an error fails the test if it compiles.
import type * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import { Roms, type Tasks, Users } from "../../src/generated/index.js"
import type { Service } from "../../src/RommClient.js"

declare const romm: Service
declare const detailed: Roms.DetailedRom
declare const task: Tasks.TaskStatus

Roms.list()
romm.roms({ platform_ids: [1], genres_logic: "all", search_term: undefined })
detailed satisfies Roms.Rom
detailed.created_at satisfies DateTime.Utc
"a category of tomorrow" satisfies Roms.RomFileCategory
if (task.task_type === "scan") task.meta.scan_stats satisfies Tasks.ScanStats | null

// @ts-expect-error a misspelt filter
Roms.list({ platform_id: 1 })
// @ts-expect-error a misspelt filter beside a right one
romm.roms({ with_files: true, platform_id: 1 })
// @ts-expect-error the Stream does its own paging
romm.roms({ with_files: true, limit: 1 })
// @ts-expect-error a value that the server would ignore
Roms.list({ order_dir: "down" })
// @ts-expect-error the id is required
Roms.get()
// @ts-expect-error it takes no input
Users.me({ id: 1 })
// @ts-expect-error a password is Redacted
Users.update({ id: 1, body: { password: "plain" } })
// @ts-expect-error RomM 4.9 omits this field
detailed.has_soundtrack satisfies boolean
// @ts-expect-error a byte stream needs a Scope
Effect.runPromise(romm.call(Roms.fileContent({ id: 1, file_name: "x" })))
