/** The connection for scans, as a WebSocket: polling fails on a server with several workers. */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { RommConfig } from "#client/RommConfig"
import { ScanSocket } from "#client/ScanSocket"
import { perServer } from "#client/shared/ServerLayer"
import { proxiesOf } from "./internal/transport/proxies.js"
import type * as NodeTransport from "./NodeTransport.js"

/** Give it the options of `NodeTransport.layer`. It then dials as requests do, through the same CA and proxy. */
export const layer = (options: NodeTransport.Options = {}): Layer.Layer<ScanSocket, never, RommConfig> =>
  perServer(
    Layer.effect(
      ScanSocket,
      Effect.map(Effect.all([RommConfig, proxiesOf(options)]), ([config, proxies]) => ({
        connect: (headers) =>
          Effect.flatMap(
            Effect.promise(() => import("./internal/scanSocket.js")),
            ({ connect }) => connect({ config, options, proxies, headers }),
          ),
      })),
    ),
    [RommConfig],
  )
