/**
 * The scripts that `--completions` prints. They hold no grammar: on each Tab they run `romm __complete WORD...`, so a
 * script that was saved once stays right after an upgrade. `complete.ts` gives the answer.
 */

/** The first argument by which a script asks for candidates. */
export const completeWord = "__complete"

// Bash splits words at "=" and ":", so the script joins what had no space between. Bash 3 has no `compopt`.
const bash = `_romm() {
  local line=\${COMP_LINE:0:COMP_POINT} words=() word at kind
  for ((at = 0; at <= COMP_CWORD; at++)); do
    word=\${COMP_WORDS[at]}
    if ((at == COMP_CWORD)); then word=\${line#"\${line%%[![:space:]]*}"}; fi
    if ((at == 0)) || [[ $line == [[:space:]]* ]]; then words+=("$word"); else words[\${#words[@]}-1]+=$word; fi
    line=\${line#*"$word"}
  done
  COMPREPLY=()
  {
    read -r kind
    while IFS=: read -r word _; do COMPREPLY+=("$word"); done
  } < <("\${1/#\\~\\//$HOME/}" ${completeWord} "\${words[@]:1}" 2>/dev/null)
  case $kind in
    folders) compopt +o default -o dirnames 2>/dev/null ;;
    words) compopt +o default 2>/dev/null ;;
  esac
  return 0
}
complete -o default -F _romm romm`

const zsh = `#compdef romm

_romm() {
  local -a answer
  answer=("\${(@f)$(\${(Q)~words[1]} ${completeWord} "\${(@Q)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)}")
  compset -P 1 '--*='
  case $answer[1] in
    files) _files ;;
    folders) _files -/ ;;
    words) shift answer; _describe romm answer ;;
  esac
}

if [[ $funcstack[1] == _romm ]]; then _romm "$@"; else compdef _romm romm; fi`

const fish = `function __romm_complete
  set -l words (commandline --current-process --tokenize --cut-at-cursor)
  set -l typed (commandline --current-token --cut-at-cursor)
  set -l program (string replace --regex -- '^~/' "$HOME/" $words[1])
  set -l answer ($program ${completeWord} $words[2..] "$typed" 2>/dev/null)
  set -l flag (string match --regex -- '^--[^=]+=' "$typed")
  set -l value (string replace --regex -- '^--[^=]+=' '' "$typed")
  set -l candidates
  switch "$answer[1]"
    case files
      set candidates (__fish_complete_path "$(string unescape -- "$value")")
    case folders
      set candidates (__fish_complete_directories "$value")
    case words
      set candidates (string replace -- : \\t $answer[2..])
  end
  string join -- \\n "$flag"$candidates
end
complete --command romm --no-files --arguments '(__romm_complete)'`

export const completionScripts: Readonly<Record<Shell, string>> = { bash, fish, sh: bash, zsh }

export const shells = ["bash", "fish", "sh", "zsh"] as const

export type Shell = (typeof shells)[number]

export const isShell = (name: string | undefined): name is Shell => shells.some((shell) => shell === name)
