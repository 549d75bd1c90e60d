#!/usr/bin/env bash
# Compares COUNT generated functions, from SEED on, with and without the attribute.
# Usage: .ci/generated.sh [COUNT] [SEED]
set -euo pipefail
cd "$(dirname "$0")/.."

crates=(rand ndarray nalgebra petgraph indexmap)

# The macro is optimised, since it expands thousands of functions.
messages=$(cargo build --quiet --package forerun --features "${crates[*]}" --profile generated \
    --message-format=json-render-diagnostics)

# The path of a crate's library, as Cargo's messages give it.
library() {
    grep -Eo "\"[^\"]*/lib$1(-[0-9a-f]+)?\.rlib\"" <<<"$messages" | tr -d '"' ||
        { echo "generated: Cargo built no library for $1" >&2; return 1; }
}

flags=()
for crate in forerun "${crates[@]}"; do
    path=$(library "$crate")
    flags+=(--extern "$crate=$path")
done
# All dependencies lie beside the last.
flags+=(-L "dependency=$(dirname "$path")")
cargo test --quiet --package forerun --test generated -- "${1:-200}" "${2:-0}" "${flags[@]}"
