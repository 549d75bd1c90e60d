#!/bin/sh
# Checks that sites run as plain code under `panic = "abort"`.
set -eu
cd "$(dirname "$0")/.."

# Naming the target keeps the flag away from the macro, which is shared with other builds.
RUSTFLAGS="-C panic=abort" cargo test --locked --target "$(rustc --print host-tuple)" \
    --package forerun --test panic_abort
