#!/bin/sh
# Builds target/release/giveway as one static binary.
set -eu
cd "${0%/*}/.."

build() {
    cargo rustc --release --locked --bin giveway -- -C target-feature=+crt-static "$@"
}

# Folding equal functions needs the linker LLD, and packing relocations needs glibc 2.36. Together they save a tenth.
if ! build -C link-arg=-Wl,--icf=all,-z,pack-relative-relocs || ! "${CARGO_TARGET_DIR:-target}/release/giveway" --version >/dev/null; then
    echo "The tools here cannot make the smaller binary, so it is linked plainly." >&2
    build
fi
