"""The tables of docs/methods/statistics.md and docs/methods/exits.md: python benches/statistics_cost.py DROPWAKE"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

IMPLICIT = "--scheme implicit --dt 0.05"
COSTS = [
    ("1e5", "--save-every 30"),
    ("1e5", ""),
    ("1e5", "--keep 16"),
    ("1e6", "--keep 16"),
    ("1e7", "--keep 16"),
]
RADIUS, EPSILON = 1.5, 0.5625


def run(flags: str, output: Path) -> tuple[float, int]:
    """Its seconds, and its peak memory in bytes."""
    began = time.perf_counter()
    words = [
        sys.argv[1],
        "run",
        *flags.split(),
        "--backend=cpu",
        "--seed=1",
        "--overwrite",
        f"--output={output}",
    ]
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"dropwake run {flags} failed")
    return time.perf_counter() - began, 1024 * usage.ru_maxrss


def print_costs(output: Path) -> None:
    print("| trajectories | flags | time | for each, over the first row's | memory | file |")
    least = None
    for count, flags in COSTS:
        repeats = 5 if count == "1e5" else 1
        seconds, peak = min(run(f"{IMPLICIT} --trajectories {count} {flags}", output) for _ in range(repeats))
        least = least or seconds / float(count)
        sizes = f"{peak / 2**20:.0f} MiB | {output.stat().st_size / 2**20:.1f} MiB"
        print(
            f"| {count} | {flags} | {seconds:.1f} s | {seconds / float(count) / least:.2f} | {sizes} |",
            flush=True,
        )


def print_exit_bias(output: Path) -> None:
    print("\n| dt | √(ε dt) over the radius | mean time over R²/2ε |")
    brownian = (
        f"--model abp --speed 0 --tau 1 --exit outside(disc(0,0,{RADIUS})) --duration 100 --save-every 50"
    )
    for dt in (0.02, 0.25, 1):
        run(f"{brownian} --dt {dt} --trajectories 2e6 --keep 1", output)
        done = subprocess.run([sys.argv[1], "analyze", output, "--json"], check=True, capture_output=True)
        exits = json.loads(done.stdout)["groups"][0]["exits"]
        ratio, error = (exits[key] * 2 * EPSILON / RADIUS**2 for key in ("mean_time", "mean_time_error"))
        print(f"| {dt} | {(EPSILON * dt) ** 0.5 / RADIUS:.2f} | {ratio:.4f} ± {error:.4f} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print_costs(Path(folder) / "run.h5")
        print_exit_bias(Path(folder) / "run.h5")
