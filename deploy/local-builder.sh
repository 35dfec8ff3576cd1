#!/usr/bin/env bash
# Makes a builder image for deploy/Dockerfile without pulling one: local-builder.sh TAG
#
# The image holds this computer's Rust toolchain, C compiler and crates. It also holds target/release, so that only
# what has changed since the last release build is compiled. It needs Debian or Ubuntu.
set -euo pipefail

tag=${1:?usage: local-builder.sh TAG}
cd "$(dirname "$0")/.."
cargo_home=${CARGO_HOME:-$HOME/.cargo}
target=${CARGO_TARGET_DIR:-$PWD/target}
sysroot=$(rustc --print sysroot)
gcc_version=$(gcc -dumpversion)

programs() {
    type -P sh install cc gcc as ar ld strip
    gcc -print-prog-name=cc1
    gcc -print-prog-name=collect2
    printf '%s\n' "$sysroot"/bin/{cargo,rustc}
}

# Each path, and those that it leads to through links.
with_links() {
    local path folder
    while read -r path; do
        while folder=$(realpath "${path%/*}") && echo "$folder/${path##*/}" && [[ -L $path ]]; do
            path=$(readlink "$path")
            [[ $path == /* ]] || path=$folder/$path
        done
    done
}

system_files() {
    find /bin /lib /lib64 -maxdepth 0 -type l 2>/dev/null || true
    {
        programs
        programs | xargs ldd | grep -o '/[^ :]* (' | cut -d' ' -f1
        gcc -print-file-name=liblto_plugin.so
        gcc -print-prog-name=lto-wrapper
        echo /etc/ssl/certs/ca-certificates.crt
        # What the linker is given for -lc and -lm.
        dpkg --listfiles libc6 | grep -E '/lib(c|m|mvec|dl|rt|util|pthread)\.so'
        find /usr/lib/*-linux-gnu -maxdepth 1 -name '*.so' -lname '*/libm*.so.*' -lname '*/libmvec.so.*'
    } | sort -u | with_links
    dpkg --listfiles libc6-dev linux-libc-dev "libgcc-$gcc_version-dev" | grep -E '^/usr/(include|lib)/' | grep -v 'san\.a$'
}

rust_files() {
    local crate
    find "$sysroot/lib" "$cargo_home/registry/index"
    # Cargo opens more crates than it builds. It can unpack those few itself.
    awk -F '"' '/^name/ { name = $2 } /^version = "/ { print name "-" $2 }' Cargo.lock | while read -r crate; do
        compgen -G "$cargo_home/registry/cache/*/$crate.crate" || true
    done
    cargo tree --locked --prefix none --edges normal,build | awk '{ print $1 "-" substr($2, 2) }' | sort -u |
        while read -r crate; do
            compgen -G "$cargo_home/registry/src/*/$crate" || true
        done | xargs -I {} find {}
    [[ ! -d $target/release ]] || find "$target/release"
}

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir -m 1777 "$scratch/tmp"
{ system_files && rust_files; } | sort -u >"$scratch/files"

# Cargo compares times, and the POSIX format keeps them whole.
tar --create --format=posix --absolute-names --no-recursion --files-from "$scratch/files" --directory "$scratch" tmp \
    --transform "flags=rh;s|^$target/|src/target/|;s|^/||" |
    docker import --change "ENV PATH=$sysroot/bin:/usr/bin:/bin CARGO_HOME=$cargo_home CARGO_NET_OFFLINE=true" \
        --change "LABEL giveway.builder=$tag" - "$tag"
