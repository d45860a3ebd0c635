"""The studies of docs/studies/four-arenas.md: python benches/arena_examples.py DROPWAKE FOLDER

It prints the page's tables, and draws its pictures.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import matplotlib.pyplot as plt
import numpy as np
from first_passage import CONTROL, DATA, DROPLET, Measured, written
from matplotlib.axes import Axes
from numpy.typing import NDArray

Array = NDArray[np.floating]
# That of free droplets at μ = 1, from docs/studies/first-passage.md.
TAU = 2.17
GRADIENT = "#009E73"
DELAYS = [0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256]


@dataclass
class Result:
    """`positions` are [time, droplet, axis]."""

    positions: Array
    times: Array
    walls: Array
    exit_index: Array
    exits: Any


def run(example: str, *flags: str, without: tuple[str, ...] = ()) -> Result:
    """An example, less the keys that are named."""
    lines = (DATA / f"{example}.toml").read_text().splitlines()
    with tempfile.TemporaryDirectory() as folder:
        config, output = Path(folder) / "run.toml", Path(folder) / "run.h5"
        config.write_text("\n".join(line for line in lines if not line.startswith(without)))
        (Path(folder) / "maze.txt").write_text((DATA / "maze.txt").read_text())
        command = [sys.argv[1], "run", str(config), "--backend=cpu", "--seed=1", *flags, f"--output={output}"]
        subprocess.run(command, check=True, capture_output=True)
        done = subprocess.run([sys.argv[1], "analyze", output, "--json"], check=True, capture_output=True)
        with h5py.File(output) as file:
            arrays = [file[name][:] for name in ("position", "time", "parameters/walls")]
            taken = file["exit_index"][:] if "exit_index" in file else np.empty(0)
    return Result(arrays[0], arrays[1], arrays[2], taken, json.loads(done.stdout)["groups"][0].get("exits"))


def control(example: str, *flags: str) -> Result:
    return run(example, "--model=abp", f"--tau={TAU}", *flags, without=("mu", "reservoir", "initial_field"))


def mean_of(values: Array) -> Measured:
    return float(values.mean()), float(values.std(ddof=1) / len(values) ** 0.5)


def show_path(axes: Axes, result: Result, droplets: dict[int, str], title: str) -> None:
    axes.plot(*result.walls.T, color="0.3", linewidth=1)
    for droplet, colour in droplets.items():
        axes.plot(*result.positions[:, droplet].T, color=colour, linewidth=0.8)
    axes.set(title=title, aspect="equal", xlabel="x", ylabel="y")


def print_times(title: str, results: dict[str, Result]) -> None:
    print(f"\n| {title} | mean time |")
    for name, result in results.items():
        print(
            f"| {name} | {written((result.exits['mean_time'], result.exits['mean_time_error']))} |",
            flush=True,
        )


def show_survival(axes: Axes, results: dict[str, Result], colours: list[str], title: str) -> None:
    for (name, result), colour, line in zip(results.items(), colours, ["-", "--", ":"], strict=False):
        axes.semilogx(result.exits["time"][1:], result.exits["survival"][1:], line, color=colour, label=name)
    last = max(result.exits["mean_time"] for result in results.values())
    axes.set(title=title, xlabel="time", ylabel="share", xlim=(3, 10 * last), ylim=(0, 1.15))
    axes.legend(frameon=False, ncols=3, loc="upper center", fontsize="small", columnspacing=1)


def dish(panels: Any) -> None:
    results = {"droplet": run("dish", "--trajectories=1000"), "ABP": control("dish", "--trajectories=1000")}
    print("\n| swimmer | mean radius | turns round the dish | share of time in the main sense |")
    for (name, result), colour in zip(results.items(), [DROPLET, CONTROL], strict=True):
        x, y = result.positions[result.times >= 10].T
        turns = np.unwrap(np.arctan2(y, x))[:, ::20] / (2 * np.pi)
        net = turns[:, -1] - turns[:, 0]
        agreeing = (np.diff(turns) * net[:, None] > 0).mean(1)
        cells = [mean_of(values) for values in (np.hypot(x, y).mean(1), np.abs(net), agreeing)]
        print(f"| {name} | {' | '.join(map(written, cells))} |", flush=True)
        panels[2].hist(net, np.linspace(-6, 6, 49), histtype="step", color=colour, label=name)
    show_path(panels[0], results["droplet"], {0: DROPLET}, "A droplet")
    show_path(panels[1], results["ABP"], {0: CONTROL}, "An ABP")
    panels[2].set(title="Net turns round the dish, t = 10 to 40", xlabel="turns", ylabel="paths")
    panels[2].legend(frameon=False)


def pillars(panels: Any) -> None:
    array = (DATA / "pillars.toml").read_text().split('"""')[1]
    for radius, arena in [(0, array.splitlines()[0]), (2.5, array.replace("3.5", "2.5")), (3.5, array)]:
        flags = ("--trajectories=4000", "--keep=1", f"--arena={arena}")
        results = {"droplet": run("pillars", *flags), "ABP": control("pillars", *flags)}
        print_times(f"pillars of radius {radius}", results)
    show_path(panels[0], results["droplet"], {0: DROPLET}, "A droplet")
    show_path(panels[1], results["ABP"], {0: CONTROL}, "An ABP")
    show_survival(panels[2], results, [DROPLET, CONTROL], "Still among the pillars")


def fork(panels: Any) -> None:
    shares = []
    print("\n| delay | opposite branches |")
    for delay in DELAYS:
        flags = [f"--release-every={delay}", f"--duration={delay + 60}", "--cell=0.4", "--save-every=0.25"]
        result = run("fork", "--trajectories=1000", *flags)
        taken = result.exit_index.reshape(-1, 2)
        if (taken < 0).any():
            sys.exit(f"a droplet has not left at a delay of {delay}")
        shares.append(mean_of((taken[:, 0] != taken[:, 1]) * 1.0))
        print(f"| {delay} | {written(shares[-1])} |", flush=True)
    show_path(
        panels[0], run("fork", "--trajectories=1"), {0: DROPLET, 1: GRADIENT}, "Two droplets, 5 apart in time"
    )
    values, errors = zip(*shares, strict=True)
    panels[1].errorbar(DELAYS, values, errors, color=DROPLET, marker="o", capsize=3)
    panels[1].axhline(0.5, color="0.5", linestyle="--")
    panels[1].set(title="The second takes the other branch", xscale="log", xlabel="delay", ylabel="share")


def maze(panels: Any) -> None:
    many = ("--trajectories=1000", "--keep=1")
    results = {
        "in a gradient": run("maze", *many),
        "droplet": run("maze", *many, without=("reservoir", "initial_field")),
        "ABP": control("maze", *many, "--duration=20000", "--dt=0.005", "--save-every=1"),
    }
    print_times("the maze", results)
    show_path(panels[0], results["in a gradient"], {0: GRADIENT}, "A droplet in a gradient")
    show_path(panels[1], results["droplet"], {0: DROPLET}, "A droplet with none")
    show_survival(panels[2], results, [GRADIENT, DROPLET, CONTROL], "Still in the maze")


if __name__ == "__main__":
    for study, count in [(dish, 3), (pillars, 3), (fork, 2), (maze, 3)]:
        figure, panels = plt.subplots(1, count, figsize=(3.7 * count, 3.5), layout="constrained")
        study(panels)
        figure.savefig(Path(sys.argv[2]) / f"arena-{study.__name__}.png", dpi=100)
