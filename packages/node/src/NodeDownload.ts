/** What downloads need of Node. */
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import * as NodePath from "@effect/platform-node/NodePath"
import * as Layer from "effect/Layer"
import type * as Download from "#download/Download"
import { Unpacker } from "#download/Unpacker"
import { Disk } from "#storage/shared/Disk"
import { Hasher } from "#storage/shared/Hasher"
import { unpacker } from "./internal/archive/unpacker.js"
import { disk } from "./internal/storage/disk.js"
import { hasher } from "./internal/storage/hasher.js"

/** Provides all that a download needs but the `HttpClient` of its source, for which there is `NodeTransport`. */
export const layer: Layer.Layer<Download.Services> = Layer.mergeAll(
  Layer.succeed(Disk, disk),
  Layer.succeed(Hasher, hasher),
  Layer.succeed(Unpacker, unpacker),
  NodeFileSystem.layer,
  NodePath.layer,
)
