#!/bin/bash
# Installs the packaged crate, the wheel, and a git URL of HEAD with cargo and with pip, and runs the main
# job with each outside the checkout. The throughput that each prints should match the checkout's own.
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
cargo install --locked --git "file://${checkout// /%20}" dropwake --root from-git --target-dir "$builds"
rm -r dropwake-*/

python3 -m venv from-wheel
# With no compiler on the path, as a user of the wheel has.
PATH=/nowhere from-wheel/bin/pip install --quiet "$checkout"/dist/dropwake-*.whl
python3 -m venv pip-from-git
CARGO_TARGET_DIR=$builds pip-from-git/bin/pip install --quiet "git+file://${checkout// /%20}"
for environment in from-wheel pip-from-git; do
    "$environment/bin/python" -W ignore - <<'PYTHON'
import dropwake
run = dropwake.simulate(mu=[0.01, 1], trajectories=256)
assert dropwake.analyze(run).estimates.speed_fit.between(5.5, 6.5).all()
assert dropwake.simulate(backend="gpu", trajectories=16, duration=5).attrs["force_error"] < 1e-3
PYTHON
done

for binary in "$built" {from-package,from-git,from-wheel,pip-from-git}/bin/dropwake; do
    echo "$binary"
    "$binary" run --backend cpu -o run.h5 --overwrite | grep throughput
    "$binary" run --backend gpu --trajectories 16 --duration 5 -o small.h5 --overwrite >/dev/null
    "$binary" analyze small.h5 --report report.html --overwrite >/dev/null
    grep -q '<svg' report.html
done
