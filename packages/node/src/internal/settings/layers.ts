/** The Layers that resolved settings describe. */
import type { FileSystem } from "@effect/platform/FileSystem"
import type { HttpClient } from "@effect/platform/HttpClient"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { RommAuth } from "#client/RommAuth"
import * as RommClient from "#client/RommClient"
import * as RommConfig from "#client/RommConfig"
import type { SettingsError } from "#client/SettingsError"
import { makeFrom } from "#client/shared/SignIn"
import * as NodeTransport from "../../NodeTransport.js"
import type { Settings } from "../../shared/Settings.js"

/** The server's address and the transport, without credentials. */
export const layerConnection = (settings: Settings): Layer.Layer<RommConfig.RommConfig | HttpClient, SettingsError> =>
  Layer.merge(RommConfig.layer(settings.config), NodeTransport.layer({ ca: settings.ca }))

/** The client that the settings describe. */
export const layerClient = (
  settings: Settings,
): Layer.Layer<RommClient.RommClient | RommAuth | RommConfig.RommConfig | HttpClient, SettingsError, FileSystem> =>
  RommClient.layer.pipe(
    Layer.provideMerge(Layer.scoped(RommAuth, Effect.flatMap(settings.credentials, makeFrom))),
    Layer.provideMerge(layerConnection(settings)),
  )
