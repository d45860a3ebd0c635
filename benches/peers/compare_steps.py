"""The time to a mean square displacement (MSD) with under 1% bias. Usage: compare_steps.py BINARY IMAGE_FOLDER.

dropwake is timed as a whole process, with its audit and its file. The peers write nothing, and are timed without
their start and their compilation.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import h5py
import history_numba
import plots
from case import DT, MU, NU

CORES = os.cpu_count() or 1
TURNS = 3
# μ, the ν that gives V = 6, the duration, and the paths for each core.
RACES = [(MU, NU, 30, 65536), (MU, NU, 1000, 1024), (1, 13.399, 1000, 512)]


@dataclass
class Measured:
    microseconds: float
    """For one path."""
    mean: float
    """Of |Y|² at the end."""
    error: float


class Programs:
    def __init__(self, binary: str, folder: Path) -> None:
        self.binary, self.output, self.peer = binary, folder / "run.h5", folder / "neighbour_list"
        flags = ["-O3", "-march=native", "-ffast-math", "-fopenmp"]
        source = Path(__file__).with_name("neighbour_list.c")
        subprocess.run([os.environ.get("CC", "cc"), *flags, source, "-lm", "-o", self.peer], check=True)

    def dropwake(self, flags: str, paths: int, duration: float = 30, backend: str = "cpu") -> Measured:
        words = f"run --backend {backend} --seed 1 --overwrite --trajectories {paths} {flags}"
        words += f" --duration {duration} --save-every {duration / 10}"
        start = time.perf_counter()
        subprocess.run([self.binary, *words.split(), "-o", self.output], capture_output=True, check=True)
        cost = (time.perf_counter() - start) / paths * 1e6
        with h5py.File(self.output) as file:
            squares = (file["position"][-1].astype(float) ** 2).sum(-1)
        return Measured(cost, squares.mean(), squares.std() / paths**0.5)

    def neighbour_list(self, *arguments: float) -> Measured:
        """Takes μ, ν, dt, the duration and the paths."""
        return Measured(*map(float, subprocess.check_output([self.peer, *map(str, arguments)]).split()))


def whole_sum(dt: float) -> float:
    """Microseconds a path for the paper's algorithm, in Numba."""
    history_numba.simulate(CORES, 10, dt)
    start = time.perf_counter()
    history_numba.simulate(2 * CORES, round(30 / dt), dt)
    return (time.perf_counter() - start) / (2 * CORES) * 1e6


def print_race(name: str, ours: Callable[[], Measured], theirs: Callable[[], Measured]) -> None:
    """The two take turns, so that the machine's other load slows both alike."""
    costs = [(ours().microseconds, theirs().microseconds) for _ in range(TURNS)]
    own, other = (min(column) for column in zip(*costs, strict=True))
    ratios = sorted(slower / faster for faster, slower in costs)
    spread = f"{ratios[0]:.1f} to {ratios[-1]:.1f}"
    print(f"| {name} | {own:,.1f} | {other:,.1f} | {other / own:.1f} | {spread} |", flush=True)


def print_races(programs: Programs) -> None:
    print("| against | implicit, µs a path | the other | ratio | in single turns |\n|" + " --- |" * 5)
    for mu, nu, duration, each in RACES:
        flags, paths = f"--scheme implicit --mu {mu} --nu {nu}", each * CORES
        print_race(
            f"the neighbour list, μ = {mu}, T = {duration}",
            partial(programs.dropwake, flags, paths, duration),
            partial(programs.neighbour_list, mu, nu, 0.1, duration, paths),
        )
    for backend, paths in [("cpu", 32768 * CORES), ("gpu", 1024)]:
        run = partial(programs.dropwake, paths=paths, backend=backend)
        print_race(f"Heun on {backend}", partial(run, "--scheme implicit"), partial(run, "--scheme heun"))


def bias_against_cost(programs: Programs) -> dict[str, list[tuple[float, float, float]]]:
    """Microseconds a path, and the bias of the mean of |Y(30)|² in per cent, with its error."""
    # Its own bias is under 0.1%.
    limit = programs.dropwake("--scheme implicit --dt 0.025", 1 << 20)
    print(
        f"\nlimit {limit.mean:.0f} ± {limit.error:.0f}\n| program | dt | µs a path | bias |\n|" + " --- |" * 4
    )
    curves: dict[str, list[tuple[float, float, float]]] = {}

    def add(label: str, dt: float, found: Measured) -> None:
        bias = 100 * (found.mean / limit.mean - 1)
        error = 100 * (found.error**2 + limit.error**2) ** 0.5 / limit.mean
        print(f"| {label} | {dt} | {found.microseconds:,.1f} | {bias:.1f} ± {error:.1f}% |", flush=True)
        curves.setdefault(label, []).append((found.microseconds, bias, error))

    for dt in (0.2, 0.1, 0.05):
        add("dropwake, implicit", dt, programs.dropwake(f"--scheme implicit --dt {dt}", 1 << 20))
        add("C, neighbour list", dt, programs.neighbour_list(MU, NU, dt, 30, 1 << 19))
    for dt in (0.1, 0.05, 0.025):
        add("dropwake, Heun", dt, programs.dropwake(f"--scheme heun --dt {dt}", 1 << 18))
    for dt in (0.025, 0.005, DT):
        euler = programs.dropwake(f"--dt {dt}", 1 << 17)
        add("dropwake, Euler", dt, euler)
        # It takes the same steps, so it has the same bias. It is too slow to measure that.
        add("Numba, the paper's algorithm", dt, Measured(whole_sum(dt), euler.mean, euler.error))
    return curves


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        programs = Programs(sys.argv[1], Path(folder))
        print_races(programs)
        picture = Path(sys.argv[2]) / "bias-cost.png"
        plots.draw_bias(bias_against_cost(programs), f"µs a path, on {CORES} cores", picture)


if __name__ == "__main__":
    main()
