#!/bin/sh
# Runs a command with the settings that instrumented programs need. Usage: sanitized.sh COMMAND...
set -eu

# A finding must not pass for a refusal, whose status is 1. An allocation that is too large fails
# as it does without ASan.
common=exitcode=66:halt_on_error=1:allow_addr2line=1
export ASAN_OPTIONS="$common:allocator_may_return_null=1:${ASAN_OPTIONS:-}"
export UBSAN_OPTIONS="$common:print_stacktrace=1:${UBSAN_OPTIONS:-}"
export TSAN_OPTIONS="$common:${TSAN_OPTIONS:-}"
export AEGIS_SANITIZED=1

# Open MPI leaks, so its ranks are not checked for leaks.
export OMPI_MCA_mca_base_env_list=LSAN_OPTIONS=detect_leaks=0

# The sanitizers of Clang before 18 do not start under the widest address randomisation.
if setarch -R true 2>/dev/null; then
    exec setarch -R "$@"
fi
exec "$@"
