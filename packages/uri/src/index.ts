export * as Uri from "./Uri.js"
