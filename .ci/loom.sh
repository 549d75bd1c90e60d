#!/bin/sh
# Runs the loom models and the loom example.
set -eu
cd "$(dirname "$0")/.."

export RUSTFLAGS="--cfg loom" CARGO_TARGET_DIR=target/loom CARGO_INCREMENTAL=0
export CARGO_PROFILE_DEV_OPT_LEVEL=1 CARGO_PROFILE_DEV_DEBUG=false

cargo test --locked --package forerun --test loom
cargo test --locked --package forerun --lib -- loom
cargo run --locked --package forerun --features loom --example loom
