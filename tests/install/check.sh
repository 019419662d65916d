#!/bin/sh
# Installs AEGIS outside the checkout in three ways. With each, the example model must run encrypted
# and agree with the plaintext, from the command line and from examples/classify.c.
# Usage: check.sh BUILD VERSION PARAMS, after `make dist deb`. WAYS chooses among the three.
set -eu
build=$(realpath "$1") version=$2 params=$3 checkout=$PWD
text="a charming film" tokens=8 tolerance=0.05
make=${MAKE:-make}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM
unset MAKEFLAGS MFLAGS BUILD DESTDIR PREFIX

fail() {
    echo "$way: $1" >&2
    exit 1
}

quietly() {
    "$@" 2>"$work/log" || fail "$* failed: $(cat "$work/log")"
}

# The first two numbers of an answer, which are its logits.
logits() {
    grep -oE -- '-?[0-9]+\.[0-9]+(e-?[0-9]+)?' | head -n 2 | tr '\n' ' '
}

agree() {
    echo "$way, $1: $2 (plaintext: $plain)"
    echo "$plain $2" | awk -v t=$tolerance \
        '{ exit !(NF == 4 && ($1 - $3) ^ 2 < t * t && ($2 - $4) ^ 2 < t * t) }' ||
        fail "the answer is wrong"
}

# try PREFIX: in a subshell, with that installation first on the paths.
try() (
    mkdir "$work/$way-run" && cd "$work/$way-run"
    PKG_CONFIG_PATH=$(dirname "$(find "$1" -name aegis.pc)")
    export PATH="$1/bin:$PATH" PKG_CONFIG_PATH
    model=$1/share/aegis/models/sentiment.aegis
    plain=$(aegisc eval "$model" --text "$text" --json | logits)
    quietly aegisc "$model" -o model.plan --tokens $tokens --params "$params" --insecure >/dev/null
    agree aegis-run "$(quietly aegis-run model.plan --text "$text" --json | logits)"
    # shellcheck disable=SC2046 # the flags are separate words
    ${CC:-cc} "$1/share/aegis/examples/classify.c" $(pkg-config --cflags --libs aegis) -o classify
    agree classify.c "$(quietly ./classify model.plan model.client "$text" | logits)"
)

# Builds and installs the source in a folder, and removes that before the installation is tried.
try_source() {
    quietly "$make" -C "$1" install PREFIX="$work/$way" >/dev/null
    rm -rf "$1"
    try "$work/$way"
}

from_deb() {
    dpkg-deb --extract "$build/aegis_${version}_$(dpkg --print-architecture).deb" "$work/deb"
    (
        LD_LIBRARY_PATH=$(dirname "$(find "$work/deb" -name libaegis.so)")
        export LD_LIBRARY_PATH PKG_CONFIG_SYSROOT_DIR="$work/deb"
        try "$work/deb/usr"
    )
}

from_tarball() {
    tarball=aegis-$version.tar.gz source=$work/aegis-$version
    tar -xzf "$build/$tarball" -C "$work"
    if [ -e .git ]; then
        git ls-files | while read -r file; do
            [ -e "$source/$file" ] || fail "it lacks $file; see DISTRIBUTED in mk/install.mk"
        done
    fi
    quietly "$make" -C "$source" dist >/dev/null
    [ "$(tar -tzf "$source/build/$tarball")" = "$(tar -tzf "$build/$tarball")" ] ||
        fail "it does not make itself again"
    try_source "$source"
}

from_clone() {
    [ -e .git ] || { echo "clone: skipped, since this is no git checkout" && return; }
    git clone --quiet "file://$checkout" "$work/source"
    try_source "$work/source"
}

for way in ${WAYS:-deb tarball clone}; do
    "from_$way"
done
echo "Every installation works."
