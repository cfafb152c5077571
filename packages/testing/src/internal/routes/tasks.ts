import * as Effect from "effect/Effect"
import * as Record from "effect/Record"
import * as Field from "../http/fields.js"
import { json, refuse } from "../http/message.js"
import { type Route, route } from "../http/route.js"
import { removeRom } from "../library/records.js"
import { addJob, payloadOf54, type Scans } from "../scans.js"
import { type Job, type ServerState, timestamp } from "../serverState.js"

interface Task {
  readonly name: string
  readonly type: string
  readonly title: string
  readonly destructive?: boolean
  /** Only a task with work to do can be run by hand. */
  readonly work?: (state: ServerState) => void
}

const tasks: Readonly<Record<"scheduled" | "manual" | "watcher", ReadonlyArray<Task>>> = {
  scheduled: [{ name: "scan_library", type: "scan", title: "Scheduled rescan" }],
  manual: [
    {
      name: "cleanup_missing_roms",
      type: "cleanup",
      title: "Cleanup missing ROMs",
      destructive: true,
      work: (state) => {
        for (const rom of state.roms.all()) if (rom.missing) removeRom(state, rom)
      },
    },
    // The stand-in's hashes are never stale, so this task has nothing to change.
    { name: "recompute_save_content_hashes", type: "cleanup", title: "Recompute save content hashes", work: () => {} },
  ],
  watcher: [{ name: "filesystem_watcher", type: "watcher", title: "Rescan on filesystem change" }],
}

const taskView = (state: ServerState, { name, type, title, destructive = false, work }: Task): object => ({
  name,
  type,
  title,
  description: title,
  manual_run: work !== undefined,
  enabled: work !== undefined,
  cron_string: "",
  destructive: state.since54(destructive),
})

const queuedView = (state: ServerState, job: Job): object => ({
  task_key: state.since54(job.key ?? null),
  task_name: job.title,
  task_id: job.id,
  status: "queued",
  created_at: timestamp(job.at),
  enqueued_at: timestamp(job.at),
})

const jobView = (state: ServerState, job: Job): object => ({
  ...queuedView(state, job),
  status: job.running ? "started" : "finished",
  started_at: timestamp(job.at),
  ended_at: job.running ? null : timestamp(job.at),
  task_type: job.type,
  meta: job.meta,
})

const scopes = ["tasks.run"]

/** Starts a scan without a socket, and so with any credentials. */
export const scanRoute = (scans: Scans): Route =>
  route("POST /api/tasks/scan", { scopes, since: "5.4.1", body: payloadOf54, strict: true }, (payload, { state }) => {
    const busy = scans.busyReason()
    return busy ? refuse(409, busy) : json(queuedView(state, scans.start(payload)), 202)
  })

/** Server tasks. A run answers `queued`, and has finished by the first poll. */
export const taskRoutes: ReadonlyArray<Route> = [
  route("GET /api/tasks", { scopes }, (_, { state }) =>
    json(Record.map(tasks, (group) => group.map((task) => taskView(state, task)))),
  ),

  route("GET /api/tasks/status", { scopes }, (_, { state }) =>
    json(
      state.jobs
        .all()
        .reverse()
        .map((job) => jobView(state, job)),
    ),
  ),

  route("GET /api/tasks/{task_id}", { scopes, path: { task_id: Field.string } }, ({ task_id }, { state }) =>
    Effect.map(state.jobs.require(task_id), (job) => json(jobView(state, job))),
  ),

  route(
    "POST /api/tasks/run/{task_name}",
    { scopes, path: { task_name: Field.string } },
    ({ task_name }, { state }) => {
      const known = [...tasks.manual, ...tasks.scheduled]
      const task = known.find(({ name }) => name === task_name)
      const names = known.map(({ name }) => name).join(", ")
      if (!task) return refuse(404, `Task '${task_name}' not found, available tasks are ${names}`)
      if (!task.work) return refuse(400, `Task '${task_name}' cannot be run`)
      task.work(state)
      const { name: key, title, type } = task
      const job = addJob(state, { key, title, type, meta: { cleanup_stats: null }, running: false })
      return json(queuedView(state, job))
    },
  ),
]
