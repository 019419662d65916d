#!/bin/sh
# Classifies a text with the example model, encrypted and in the clear, and compares the answers.
# Usage: demo.sh PROGRAM_FOLDER WORK_FOLDER TEXT [COMPILER_OPTION...]
set -eu
programs=$1 work=$2 text=$3
shift 3
model=$(dirname "$0")/../dsl/models/sentiment.aegis
mkdir -p "$work"

# First, so that a text which the model refuses costs no time.
plain=$("$programs/aegisc" eval "$model" --text "$text" --json)

echo "Compiling the example model for two devices" >&2
"$programs/aegisc" "$model" -o "$work/sentiment.plan" --devices 2 "$@" >&2
echo "Making keys, encrypting, evaluating and decrypting" >&2
encrypted=$("$programs/aegis-run" "$work/sentiment.plan" --text "$text" --json)

label() {
    printf '%s\n' "$1" | sed 's/.*"label": *"\([^"]*\)".*/\1/'
}

logit() {
    printf '%s\n' "$1" | sed 's/.*"output": *\[\([^]]*\)\].*/\1/' | cut -d, -f"$2" | tr -d ' '
}

export LC_ALL=C
printf '\n"%s"\n\n' "$text"
printf '%-16s %10s %10s\n' '' encrypted plaintext label "$(label "$encrypted")" "$(label "$plain")"
printf '%-16s %10.4f %10.4f\n' \
    'negative logit' "$(logit "$encrypted" 1)" "$(logit "$plain" 1)" \
    'positive logit' "$(logit "$encrypted" 2)" "$(logit "$plain" 2)"
