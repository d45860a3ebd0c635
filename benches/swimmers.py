"""Draws the pictures of docs/methods/model.md, and prints its table: python benches/swimmers.py DROPWAKE FOLDER"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import h5py
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection

DATA = Path(__file__).resolve().parents[1] / "data"
# Each example, the parameter that tells its panels apart, and whether they share a scale.
EXAMPLES = [
    ("frozen", "trajectory", False),
    ("decay", "decay", False),
    ("attraction", "nu", True),
    ("steering", "steering", False),
]
LONG_RUN = "--mu 0.05 --speed 6 --scheme heun --duration 4000 --save-every 1 --trajectories 4096"
CHEMICALS = {
    "the paper's": "",
    "three dimensions": "--chemical-dimensions 3",
    "decay at k = 0.05": "--decay 0.05",
}
# Okabe and Ito's colours, with a marker each.
STYLES = [("#0072B2", "o"), ("#D55E00", "s"), ("#009E73", "^")]
LAGS = [30, 100, 300, 1000]


def simulate(dropwake: str, words: list[str], output: Path) -> None:
    fixed = ["--backend", "cpu", "--seed", "1", "--overwrite", "-o", str(output)]
    subprocess.run([dropwake, "run", *words, *fixed], check=True, capture_output=True)


def draw_paths(run: Path, label: str, shares_scale: bool, picture: Path) -> None:
    with h5py.File(run) as file:
        time, positions, labels = file["time"][:], file["position"][:], file[label][:]
    figure, panels = plt.subplots(
        1, 3, figsize=(9, 3.1), layout="constrained", sharex=shares_scale, sharey=shares_scale
    )
    for axes, path, value in zip(panels, positions.transpose(1, 0, 2), labels, strict=True):
        pieces = list(np.stack([path[:-1], path[1:]], axis=1))
        lines = LineCollection(pieces, array=time[1:], linewidths=0.9)
        axes.add_collection(lines)
        axes.set_aspect(1, adjustable="box" if shares_scale else "datalim")
        axes.set(title=f"{label} = {value:g}", xlabel="x (radii)")
        axes.autoscale()
    panels[0].set_ylabel("y (radii)")
    figure.colorbar(lines, ax=panels, label="time")
    figure.savefig(picture, dpi=90, metadata={"Software": None})


def draw_diffusivities(groups: dict[str, Any], picture: Path) -> None:
    figure, axes = plt.subplots(figsize=(6.4, 4), layout="constrained")
    print("| chemical |", " | ".join(f"lag {lag}" for lag in LAGS), "| `diffusivity_settled` |")
    for (name, group), (colour, marker) in zip(groups.items(), STYLES, strict=True):
        keys = ("lag", "diffusivity_by_lag", "diffusivity_by_lag_error")
        lag, value, error = (np.array(group[key], dtype=float) for key in keys)
        shown = (lag >= 10) & (lag <= 1.1 * LAGS[-1])
        axes.errorbar(lag[shown], value[shown], error[shown], color=colour, marker=marker, ms=3, label=name)
        nearest = [np.abs(np.log(lag / wanted)).argmin() for wanted in LAGS]
        cells = " | ".join(f"{value[at]:.1f} ± {error[at]:.1f}" for at in nearest)
        print(f"| {name} | {cells} | {str(group['diffusivity_settled']).lower()} |")
    axes.set(xscale="log", xlabel="lag", ylabel="a quarter of the MSD's slope")
    axes.grid(alpha=0.25)
    axes.legend()
    figure.savefig(picture, dpi=100, metadata={"Software": None})


def main(dropwake: str, pictures: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder) / "run.h5"
        for name, label, shares_scale in EXAMPLES:
            count = "3" if label == "trajectory" else "1"
            simulate(dropwake, [str(DATA / f"{name}.toml"), "--trajectories", count], run)
            draw_paths(run, label, shares_scale, pictures / f"{name}.png")
        groups = {}
        for name, flags in CHEMICALS.items():
            simulate(dropwake, f"{LONG_RUN} {flags}".split(), run)
            groups[name] = json.loads(subprocess.check_output([dropwake, "analyze", run, "--json"]))[
                "groups"
            ][0]
        draw_diffusivities(groups, pictures / "settling.png")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
