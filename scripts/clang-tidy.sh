#!/bin/sh
# clang-tidy, silent on success: even --quiet counts the warnings that it hid in system headers.
findings=$(clang-tidy --quiet "$@" 2>&1) && exit
printf '%s\n' "$findings" >&2
exit 1
