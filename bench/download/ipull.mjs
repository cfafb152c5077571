import { downloadFile } from "ipull"

const [url, savePath] = process.argv.slice(2)

await (await downloadFile({ url, savePath, cliProgress: false })).download()
