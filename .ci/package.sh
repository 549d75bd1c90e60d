#!/usr/bin/env bash
# Tries the crate as a new user would: a crate outside the checkout runs the README's example,
# once from the git repository (so from what is committed) and once from the output of `cargo package`.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=$scratch/target

mkdir -p "$scratch/user/src"
awk '/^```rust/ { inside = 1; next } /^```/ && inside { exit } inside' README.md >"$scratch/user/src/main.rs"
try() {
    printf '[package]\nname = "user"\nversion = "0.0.0"\nedition = "2021"\n[workspace]\n%b' "$1" >"$scratch/user/Cargo.toml"
    rm -f "$scratch/user/Cargo.lock"
    (cd "$scratch/user" && cargo run --quiet)
}

from_git=$(try "[dependencies]\nforerun = { git = \"file://$root\", rev = \"$(git rev-parse HEAD)\" }\n")

cargo package --quiet --workspace --exclude forerun-examples --no-verify --allow-dirty
patches=
for crate in "$CARGO_TARGET_DIR"/package/*.crate; do
    folder=$(basename "$crate" .crate)
    tar -xzf "$crate" -C "$scratch"
    test -s "$scratch/$folder/LICENSE-MIT" -a -s "$scratch/$folder/LICENSE-APACHE"
    patches+="${folder%-*} = { path = \"$scratch/$folder\" }\n"
done
from_package=$(try "[dependencies]\nforerun = \"*\"\n[patch.crates-io]\n$patches")

test -n "$from_git" -a "$from_git" = "$from_package"
echo "The README's example prints $from_git, from git and from the packages."
