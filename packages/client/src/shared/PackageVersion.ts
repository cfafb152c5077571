/** The version in package.json, which a browser bundle cannot read. A test keeps the two equal. */
export const version: string = "0.1.0"
