#!/bin/sh
# Runs tests under ThreadSanitizer and AddressSanitizer. They need a nightly toolchain.
set -eu
cd "$(dirname "$0")/.."

if ! rustup toolchain list 2>/dev/null | grep -q '^nightly-'; then
    echo "sanitizers: skipped, because rustup has no nightly toolchain"
    exit 0
fi

# Naming the target keeps the flags away from the macro, so both runs share its build.
target=$(rustc +nightly --print host-tuple)
export CARGO_TARGET_DIR=target/sanitizers CARGO_INCREMENTAL=0

run() {
    flags=$1
    shift
    RUSTFLAGS="$flags -Cunsafe-allow-abi-mismatch=sanitizer" \
        cargo +nightly test --locked --target "$target" --no-fail-fast \
        --package forerun-stm --package forerun "$@"
}

export TSAN_OPTIONS="suppressions=$PWD/.ci/tsan.supp"
run "-Zsanitizer=thread --cfg forerun_tsan" \
    --test hostile --test liveness --test closures --test sim_results

# The engine measures its stack by the addresses of locals, so those must stay on the stack.
export ASAN_OPTIONS=detect_stack_use_after_return=0
run -Zsanitizer=address --test liveness --test closures --test sim_results
# These leak on purpose, by `mem::forget` and by panics in destructors.
export ASAN_OPTIONS="$ASAN_OPTIONS:detect_leaks=0"
run -Zsanitizer=address --test hostile
