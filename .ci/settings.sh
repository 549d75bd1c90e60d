#!/usr/bin/env bash
# Builds one program in each edition with the dependency renamed, and once with no source to read.
set -euo pipefail
cd "$(dirname "$0")/.."

library=$(cargo build --quiet --package forerun --message-format=json-render-diagnostics |
    grep -o '"[^"]*/libforerun\.rlib"' | tr -d '"')
folder=$(dirname "$library")
program=runtime/tests/settings/program.rs

# Prints how many iterations ran in tasks.
committed() {
    rustc "$@" --extern renamed="$library" -L dependency="$folder/deps" -o "$folder/settings" <"$program" &&
        "$folder/settings"
}

for edition in 2015 2018 2021 2024; do
    count=$(committed --edition "$edition" "$program")
    echo "edition $edition: $count iterations in tasks"
    test "$count" -ge 400
done
count=$(committed --edition 2021 -)
echo "without source: $count iterations in tasks"
test "$count" -lt 400
