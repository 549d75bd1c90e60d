#!/usr/bin/env bash
# Compares COUNT generated functions, from SEED on, with and without the attribute.
# Usage: .ci/generated.sh [COUNT] [SEED]
set -euo pipefail
cd "$(dirname "$0")/.."

# The macro is optimised, since it expands thousands of functions.
library=$(cargo build --quiet --package forerun --profile generated --message-format=json-render-diagnostics |
    grep -o '"[^"]*/libforerun\.rlib"' | tr -d '"')
cargo test --quiet --package forerun --test generated -- "$library" "${1:-200}" "${2:-0}"
