#!/usr/bin/env bash
# Compares COUNT generated functions, from SEED on, with and without the attribute.
# Usage: .ci/generated.sh [COUNT] [SEED]
set -euo pipefail
cd "$(dirname "$0")/.."

crates=(rand ndarray nalgebra petgraph indexmap)

# Builds Forerun with the features given, and adds to `flags` what finds it and their crates.
build() {
    local messages crate path
    # The macro is optimised, since it expands thousands of functions.
    messages=$(cargo build --quiet --package forerun --features "$*" --profile generated \
        --message-format=json-render-diagnostics)
    for crate in forerun "$@"; do
        # Cargo names Forerun's rlib by a link that the next build replaces. The file itself lies
        # beside the metadata.
        path=$(grep -Eo "\"[^\"]*/lib$crate-[0-9a-f]+\.rmeta\"" <<<"$messages" | tr -d '"') ||
            { echo "generated: Cargo built no library for $crate" >&2; return 1; }
        flags+=(--extern "$crate=${path%.rmeta}.rlib")
    done
    libraries=$(dirname "$path")
    flags+=(-L "dependency=$libraries")
}

flags=()
build
flags+=(--crates)
build "${crates[@]}"

# The generator needs only std. `cargo test` would build Forerun again, and its dev-dependencies.
folder=$(dirname "$libraries")/tmp
mkdir -p "$folder"
generator=$(mktemp "$folder/generator-XXXXXX")
trap 'rm -f "$generator"' EXIT
CARGO_TARGET_TMPDIR=$folder rustc --edition 2024 runtime/tests/generated/main.rs -o "$generator"
"$generator" "${1:-200}" "${2:-0}" "${flags[@]}"
