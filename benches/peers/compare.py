"""Times dropwake beside what a researcher would otherwise write. Usage: compare.py BINARY IMAGE_FOLDER.

dropwake is timed as a whole process, with its audit and its file. The peers are timed without their
compilation and write nothing. Each time is the better of two runs.
"""

import importlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import h5py
import plots
from case import DT, Array, force_error

Result = TypeVar("Result")
CORES = os.cpu_count() or 1
GRID = "--model grid --mu 5 --nu 7"


def timed(work: Callable[[], Result], steps: float) -> tuple[float, Result]:
    """Nanoseconds a step, and the result."""
    seconds = []
    for _ in range(2):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds) / steps * 1e9, result


class Dropwake:
    def __init__(self, binary: str, output: Path) -> None:
        self.binary, self.output = binary, output

    def measure(self, flags: str, paths: int, duration: float = 30) -> tuple[float, Any]:
        """Nanoseconds a step, and the audited force error."""
        words = f"run --backend cpu --seed 1 --json --overwrite --trajectories {paths} --duration {duration} {flags}"
        command = [self.binary, *words.split(), "-o", str(self.output)]
        cost, printed = timed(
            lambda: subprocess.check_output(command, stderr=subprocess.DEVNULL), paths * duration / DT
        )
        return cost, json.loads(printed)["force_error"]


def peer(name: str, paths: int, duration: float = 30) -> tuple[float, Any]:
    # Imported late, so that NumPy's worker processes are forked before any peer starts threads.
    steps, simulate = round(duration / DT), importlib.import_module(name).simulate
    work = partial(simulate, paths, steps) if name == "grid_numba" else partial(simulate, paths, steps, DT)
    return timed(work, paths * steps)


def mean_square_radius(positions: Array) -> str:
    """Of [box, time, axis], over the second half of the run."""
    by_box = (positions[:, positions.shape[1] // 2 :] ** 2).sum(-1).mean(1)
    return f"mean r² {by_box.mean():.1f} ± {by_box.std() / len(by_box) ** 0.5:.1f}"


def print_table(dropwake: Dropwake) -> None:
    tree, error = dropwake.measure("", 2048 * CORES)
    rows = [("dropwake, tree", tree, tree, f"force error {error:.0e}")]
    cost, error = dropwake.measure("--memory full --quadrature trapezoid", 8 * CORES)
    rows.append(("dropwake, full", cost, tree, f"force error {error:.0e}"))
    for label, name, paths in [
        ("NumPy", "history_numpy", 1),
        ("Numba", "history_numba", 4),
        ("JAX", "history_jax", 4),
    ]:
        cost, ensemble = peer(name, paths * CORES)
        rows.append((f"{label}, full", cost, tree, f"force error {force_error(ensemble):.0e}"))
    grid = dropwake.measure(GRID, 64 * CORES)[0]
    with h5py.File(dropwake.output) as file:
        rows.append(("dropwake, grid", grid, grid, mean_square_radius(file["position"][...].swapaxes(0, 1))))
    cost, positions = peer("grid_numba", 64 * CORES)
    rows.append(("Numba, grid", cost, grid, mean_square_radius(positions)))
    print("| T = 30 | ns a step | over dropwake | accuracy |\n| --- | --- | --- | --- |")
    for label, cost, ours, accuracy in rows:
        print(f"| {label} | {cost:,.1f} | {cost / ours:,.1f} | {accuracy} |", flush=True)


def cost_against_duration(dropwake: Dropwake) -> dict[str, plots.Curve]:
    sizes = {3: 20480, 30: 2048, 100: 640, 1000: 64, 10000: 16}
    tree = [(end, dropwake.measure("", paths * CORES, end)[0]) for end, paths in sizes.items()]
    abp = [
        (end, dropwake.measure("--model abp --tau 2", paths * CORES, end)[0]) for end, paths in sizes.items()
    ]
    print("\n| T | tree, ns a step | ABP | ratio |\n| --- | --- | --- | --- |")
    for (end, trail), (_, floor) in zip(tree, abp, strict=True):
        print(f"| {end:,} | {trail:.1f} | {floor:.1f} | {trail / floor:.1f} |", flush=True)
    return {
        "dropwake, tree": list(tree),
        "dropwake, full": [
            (end, dropwake.measure("--memory full", paths * CORES, end)[0])
            for end, paths in [(3, 256), (30, 4), (100, 1)]
        ],
        "dropwake, ABP (no memory)": list(abp),
        "Numba, full": [
            (end, peer("history_numba", paths * CORES, end)[0]) for end, paths in [(3, 32), (30, 2), (100, 1)]
        ],
    }


def error_against_cost(dropwake: Dropwake) -> dict[str, plots.Curve]:
    curves = {}
    for label, case in [("μ = 0.01, V = 6", ""), ("μ = 10, V = 2", "--mu 10 --speed 2")]:
        tolerances, windows = (1e-2, 1e-3, 1e-4, 1e-5), (0.32, 2.56, 10.24, 40.96)
        curves[f"tree, {label}"] = [
            dropwake.measure(f"{case} --tolerance {x}", 128 * CORES, 100) for x in tolerances
        ]
        curves[f"window, {label}"] = [
            dropwake.measure(f"{case} --window {x}", 2 * CORES, 100) for x in windows
        ]
    return curves


def main() -> None:
    binary, images = sys.argv[1], Path(sys.argv[2])
    with tempfile.TemporaryDirectory() as folder:
        dropwake, cost = Dropwake(binary, Path(folder) / "run.h5"), f"ns a trajectory step, on {CORES} cores"
        print_table(dropwake)
        plots.draw(cost_against_duration(dropwake), "duration T", cost, images / "cost-duration.png")
        plots.draw(
            error_against_cost(dropwake), cost, "rms force error / rms force", images / "error-cost.png"
        )


if __name__ == "__main__":
    main()
