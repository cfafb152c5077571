import { expect, it } from "vitest"
import { compareGame } from "#saves/internal/decide/compare"

const decide = (file, prefer) => compareGame([file], { prefer })[0]

/** Versions are letters, and a history is written from the oldest. A base is a letter and its place in time. */
const sides = ({ local, size = 3, history = "", sizes = 3, base, at, pending, refused }) => ({
  local: local && { hash: local, md5: local, size, contentSize: size },
  history: [...history].map((hash, index) => ({ hash, at: index + 1, createdAt: index + 1, size: sizes })).reverse(),
  base: base && { hash: base, at: at ?? history.indexOf(base) + 1 },
  pending,
  refused,
})

const inWords = ({ _tag, reason }) =>
  _tag === "Conflict" ? reason : _tag === "Upload" && reason === "Preferred" ? "Overwrite" : _tag

it.each([
  ["new here", { local: "a" }, "Upload"],
  ["new there", { history: "a" }, "Download"],
  ["equal", { local: "a", history: "a", base: "a" }, "Same"],
  ["changed alike on both sides", { local: "b", history: "ab", base: "a" }, "Same"],
  ["changed here", { local: "b", history: "a", base: "a" }, "Upload"],
  ["changed there", { local: "a", history: "ab", base: "a" }, "Download"],
  ["changed there, and our version cleaned up", { local: "a", history: "bc", base: "a", at: 0.5 }, "Download"],
  ["changed on both sides", { local: "c", history: "ab", base: "a" }, "BothChanged"],
  ["different, with no record", { local: "b", history: "a" }, "NeverSynced"],
  ["behind, with no record", { local: "a", history: "ab" }, "Download"],
  ["behind, with a stale record", { local: "b", history: "abc", base: "a" }, "Download"],
  ["put back here", { local: "a", history: "ab", base: "b" }, "Upload"],
  ["put back here, and changed there", { local: "a", history: "abc", base: "b" }, "BothChanged"],
  ["put back there", { local: "b", history: "aba", base: "b" }, "Download"],
  ["put back there, with a stale record", { local: "b", history: "aba", base: "a" }, "Download"],
  ["our version deleted there", { local: "b", history: "a", base: "b", at: 2 }, "ServerWentBack"],
  ["the same, and the older one played on", { local: "b", history: "ac", base: "b", at: 1.5 }, "VersionLost"],
  ["all deleted there, and another device's sent", { local: "b", history: "a", base: "b", at: 0.5 }, "VersionLost"],
  ["all deleted there", { local: "a", base: "a", at: 1 }, "Upload"],
  ["deleted here", { history: "a", base: "a" }, "Download"],
  ["emptied here", { local: "0", size: 0, history: "a", base: "a" }, "Download"],
  ["empty, and nowhere else", { local: "0", size: 0 }, "Nothing"],
  ["emptied there", { local: "a", history: "a0", sizes: 0, base: "a" }, "EmptyOnServer"],
  ["smaller than before", { local: "b", size: 4096, history: "a", sizes: 8192, base: "a" }, "Upload"],
  ["cut short here", { local: "b", size: 100, history: "a", sizes: 8192, base: "a" }, "ShrankHere"],
  ["cut short there", { local: "a", size: 8192, history: "ab", sizes: 4, base: "a" }, "ShrankOnServer"],
  ["changed here, and refused there", { local: "b", history: "a", base: "a", refused: true }, "Refused"],
  [
    "played on after an unanswered upload that landed",
    { local: "c", history: "ab", base: "a", pending: "b" },
    "Upload",
  ],
  ["the same after a first upload", { local: "b", history: "a", pending: "a" }, "Upload"],
  ["played on after one that did not land", { local: "c", history: "ad", base: "a", pending: "b" }, "BothChanged"],
  ["played on after one that was built on", { local: "c", history: "abd", base: "a", pending: "b" }, "BothChanged"],
])("a save that is %s", (_, given, expected) => {
  expect(inWords(decide(sides(given)))).toBe(expected)
  // A preference settles a conflict, and changes nothing else.
  const isConflict = decide(sides(given))._tag === "Conflict"
  expect(inWords(decide(sides(given), "local"))).toBe(isConflict ? "Overwrite" : expected)
  expect(inWords(decide(sides(given), "server"))).toBe(isConflict ? "Download" : expected)
})

const [same, here, there, both] = [
  { local: "a", history: "a", base: "a" },
  { local: "b", history: "a", base: "a" },
  { local: "a", history: "ab", base: "a" },
  { local: "c", history: "ab", base: "a" },
]

it.each([
  ["both changed here", [here, here], undefined, "Upload Upload"],
  ["one in conflict", [both, here], undefined, "BothChanged BothChanged"],
  ["one in conflict, and one alike", [same, both], undefined, "Same BothChanged"],
  ["one changed on each side", [here, there], undefined, "BothChanged BothChanged"],
  ["the same, settled for this side", [here, there], "local", "Overwrite Overwrite"],
  ["the same, settled for the server", [here, there], "server", "Download Download"],
  ["one changed here, and one missing here", [here, { history: "a" }], undefined, "Upload Download"],
])("a game with two files, %s", (_, files, prefer, expected) => {
  expect(compareGame(files.map(sides), { prefer }).map(inWords).join(" ")).toBe(expected)
})
