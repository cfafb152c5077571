export * as NodeDownload from "./NodeDownload.js"
export * as NodeRomm from "./NodeRomm.js"
export * as NodeScanSocket from "./NodeScanSocket.js"
export * as NodeTransport from "./NodeTransport.js"
