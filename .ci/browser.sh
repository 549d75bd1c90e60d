#!/usr/bin/env bash
# Tests the trace page in headless Chromium. Installs Chromium if it is missing (Debian).
set -euo pipefail
cd "$(dirname "$0")/.."

find_browser() { command -v chromium || command -v google-chrome || command -v chromium-browser; }
if ! find_browser >/dev/null; then
    sudo=$([ "$(id -u)" = 0 ] || echo sudo)
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
        chromium fonts-dejavu-core >/dev/null
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

page=${CARGO_TARGET_DIR:-target}/tmp/trace-page.html
rm -f "$page"
cargo test -q -p forerun --test reports the_page_holds
{ cat "$page"; echo "<script>"; cat .ci/browser.js; echo "</script>"; } >"$scratch/page.html"

flags=(--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync)
[ "$(id -u)" != 0 ] || flags+=(--no-sandbox)

for size in 1280,900 500,900; do
    timeout 25 "$(find_browser)" "${flags[@]}" --user-data-dir="$scratch/profile-$size" \
        --window-size=$size --dump-dom "file://$scratch/page.html" >"$scratch/dom" 2>"$scratch/log" ||
        { cat "$scratch/log" >&2; exit 1; }
    verdict=$(sed -n 's:.*<title>\(.*\)</title>.*:\1:p' "$scratch/dom")
    echo "browser, $size: $verdict"
    [ "$verdict" = passed ]
done
