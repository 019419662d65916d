#!/bin/sh
# Installs the system packages that one activity lacks; without apt, lists them and fails.
# Usage: install-packages.sh build|deb|test|paper|mpi|venv|lint|sanitize
set -eu
python=${PYTHON:-/usr/bin/python3}

# need PACKAGE COMMAND...: prints Debian's name for the package unless the command succeeds.
need() {
    package=$1
    shift
    "$@" >/dev/null 2>&1 || printf ' %s' "$package"
}

has_header() {
    echo "#include <$1>" | ${CC:-cc} -E -
}

has_mpi() {
    for name in mpi-c ompi-c mpich; do
        pkg-config --exists $name && command -v mpirun && return
    done
    return 1
}

has_libfuzzer() {
    echo 'int LLVMFuzzerTestOneInput(void) { return 0; }' |
        ${CLANG:-clang} -fsanitize=fuzzer,address -x c - -o /dev/null
}

missing_for() {
    case $1 in
    build)
        need gcc ${CC:-cc} --version
        ! command -v nvcc >/dev/null || need g++ g++ --version # nvcc's host compiler
        need libc6-dev has_header stdio.h
        need pkg-config pkg-config --version
        need flex flex --version
        need bison bison --version
        need libyaml-dev pkg-config --exists yaml-0.1
        need libjansson-dev pkg-config --exists jansson
        need libsodium-dev pkg-config --exists libsodium
        need libutf8proc-dev pkg-config --exists libutf8proc
        ;;
    deb)
        need dpkg-dev dpkg-shlibdeps --version
        ;;
    test)
        need g++ ${CXX:-g++} --version
        need libcmocka-dev pkg-config --exists cmocka
        need python3-numpy "$python" -c 'import numpy'
        ;;
    paper)
        need python3 "$python" -c 'import dataclasses'
        ;;
    mpi)
        need libopenmpi-dev has_mpi
        need openmpi-bin has_mpi
        ;;
    venv)
        need python3-venv "$python" -c 'import ensurepip'
        ;;
    lint)
        need clang-format clang-format --version
        need clang-tidy clang-tidy --version
        need python3-venv "$python" -c 'import ensurepip'
        ;;
    sanitize)
        need clang ${CLANG:-clang} --version
        need libclang-rt-dev has_libfuzzer
        ;;
    *)
        echo "usage: $0 build|deb|test|paper|mpi|venv|lint|sanitize" >&2
        exit 2
        ;;
    esac
}

give_up() {
    echo "Missing system packages (Debian's names):$missing" >&2
    echo "$1" >&2
    exit 1
}

missing=$(missing_for "${1:-}")
[ -n "$missing" ] || exit 0
command -v apt-get >/dev/null || give_up "Install their equivalents, then run make again."

as_root=
if [ "$(id -u)" != 0 ]; then
    command -v sudo >/dev/null || give_up "There is no sudo here: install them as root."
    as_root=sudo
fi

echo "Installing with ${as_root:+sudo }apt-get:$missing" >&2
# One unreachable source fails the update, though the others may have all that is needed.
$as_root apt-get update -qq || true
$as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq -y --no-install-recommends $missing >/dev/null ||
    give_up "apt-get could not install them."

missing=$(missing_for "$1")
[ -z "$missing" ] || give_up "They are installed but not found: check PATH, CC and PYTHON."
