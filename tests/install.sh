#!/bin/bash
# Installs from the packaged crate and from a git URL of HEAD, and runs the main job with each binary
# outside the checkout. The throughput that each prints should match the checkout's own.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
built=$("$checkout/.ci/binary")
builds=${built%/release/*}/install
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cargo package --locked --allow-dirty --no-verify --manifest-path "$checkout/Cargo.toml" --target-dir "$work"
tar -xzf "$work"/package/dropwake-*.crate -C "$work"
cd "$work"
# Installing builds the package, as its own verification would. The two builds share their dependencies.
cargo install --locked --path dropwake-*/ --root from-package --target-dir "$builds"
cargo install --locked --git "file://${checkout// /%20}" --root from-git --target-dir "$builds"
rm -r dropwake-*/

for binary in "$built" from-package/bin/dropwake from-git/bin/dropwake; do
    echo "$binary"
    "$binary" run --backend cpu -o run.h5 --overwrite | grep throughput
    "$binary" run --backend gpu --trajectories 16 --duration 5 -o small.h5 --overwrite >/dev/null
    "$binary" analyze small.h5 --report report.html --overwrite >/dev/null
    grep -q '<svg' report.html
done
