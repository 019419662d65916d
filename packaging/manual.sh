#!/bin/sh
# Prints a program's man page, made from its --help and that of its commands.
# Usage: manual.sh PROGRAM
set -eu
program=$1
name=$(basename "$program")
version=$("$program" --version)

help=$("$program" --help)
for command in $(echo "$help" | sed -n -E "s/^  ($name )?([a-z][a-z-]*) .*/\2/p" | awk '!seen[$0]++'); do
    more=$("$program" "$command" --help)
    case $more in "Usage: $name $command "*) help=$(printf '%s\n%s' "$help" "$more") ;; esac
done
printf '%s\n' "$help" | awk -v name="$name" -v version="${version##* }" -f "$(dirname "$0")/manual.awk"
