#!/bin/bash
# Runs the GPU's tests and `verify` on each software driver. Usage: drivers.sh DROPWAKE MESA_PREFIX
set -euo pipefail
dropwake=$1
mesa=$2
cd "$(dirname "$0")/.."

first_of() {
    for file in "$@"; do
        [[ -e $file ]] && echo "$file" && return
    done
    echo "No driver at any of: $*" >&2
    exit 1
}

system=$(first_of /usr/share/vulkan/icd.d/lvp_icd.{"$(uname -m)".,}json)
recent=$(first_of "$mesa"/share/vulkan/icd.d/lvp_icd*.json)
swiftshader=$(first_of /{usr/lib/chromium,opt/google/chrome}/vk_swiftshader_icd.json)

run_tests() { cargo test --release --locked "$@"; }

for driver in "$system" "$recent" "$swiftshader"; do
    (
        export VK_ICD_FILENAMES=$driver
        "$dropwake" devices
        # The last of these runs `dropwake verify --backend gpu`.
        run_tests --lib --test cli -- --quiet engine:: verify:: validation:: two_logical_devices kills_at_many_moments verify_passes
        run_tests --test physics -- --quiet
    )
done
run_tests --lib -- --ignored --nocapture every_variant
