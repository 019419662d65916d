# shellcheck shell=bash
# Bash completion for the AEGIS programs. Commands, options and choices come from their --help.

_aegis() {
    local program=${1/#\~\//$HOME/} current=$2 previous=$3 command=() help value words=
    [[ $COMP_CWORD -gt 1 && ${COMP_WORDS[1]} =~ ^[a-z-]+$ && ${COMP_WORDS[1]} != -* ]] &&
        command=("${COMP_WORDS[1]}")
    help=$("$program" "${command[@]}" --help 2>/dev/null)
    [[ $previous =~ ^--[a-z-]+$ ]] &&
        value=$(sed -n -E "s/^  (-., )?$previous ([^ ]+).*/\2/p" <<<"$help" | head -n 1)

    if [[ ${value-} =~ ^[a-z0-9-]+(\|[a-z0-9-]+)+$ ]]; then
        words=${value//|/ }
    elif [[ $current == -* ]]; then
        words=$(sed -n -E 's/^  (-., )?(--[a-z-]+).*/\2/p' <<<"$help")" --help --version"
    elif [[ $COMP_CWORD -eq 1 ]]; then
        words=$(sed -n -E "s/^  (${program##*/} ([a-z-]+) |([a-z][a-z-]*)  ).*/\2\3/p" <<<"$help")
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current" | sort -u)

    # aegisc takes a model file where it takes a command. With no reply, bash offers any file.
    if [[ $COMP_CWORD -eq 1 && ${#COMPREPLY[@]} -gt 0 && $current != -* && $help != *COMMAND\ * ]]; then
        compopt -o filenames 2>/dev/null
        mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -o plusdirs -f -X '!*.aegis' -- "$current")
    fi
}

complete -o default -F _aegis aegisc aegis-run aegis-client
