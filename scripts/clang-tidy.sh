#!/bin/sh
# clang-tidy, silent on success: even --quiet counts the warnings that it hid in system headers.
# The analyser gives up on a function after this many steps. Its own 225000 take far longer.
steps="-Xclang -analyzer-config -Xclang max-nodes=${ANALYSER_STEPS:-15000}"
findings=$(clang-tidy --quiet "$@" $steps 2>&1) && exit
printf '%s\n' "$findings" >&2
exit 1
