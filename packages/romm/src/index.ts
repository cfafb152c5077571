export * as RommAuth from "./RommAuth.js"
export * as RommConfig from "./RommConfig.js"
export * as SettingsError from "./SettingsError.js"
export * as SignInError from "./SignInError.js"
