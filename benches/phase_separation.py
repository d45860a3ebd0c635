"""The study of docs/studies/phase-separation.md: python benches/phase_separation.py DROPWAKE FOLDER

It prints the page's tables, and draws its pictures.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from PIL import Image

DATA = Path(__file__).resolve().parents[1] / "data"
FRACTIONS = [0.2, 0.35, 0.5, 0.65]
# The check on the box's size, at the example's own density.
SIDES, CHECKED, FRACTION = [40, 80, 160], "0,1,10", 0.5
# Okabe and Ito's colours, with a marker each.
STYLES = [
    ("#CC79A7", "v"),
    ("#000000", "o"),
    ("#56B4E9", "s"),
    ("#0072B2", "D"),
    ("#009E73", "^"),
    ("#D55E00", "P"),
]

# Each ν's measures.
Crowds = dict[float, dict[str, Any]]


def call(*words: Any) -> str:
    return subprocess.run([sys.argv[1], *map(str, words)], check=True, capture_output=True, text=True).stdout


def measure(run: Path, side: float, fraction: float, *flags: str) -> Crowds:
    size = ["--box", side, "--droplets", round(fraction * side**2 / math.pi)]
    call("run", DATA / "phase-separation.toml", *size, *flags, "--seed=1", "--backend=cpu", "-o", run)
    groups = json.loads(call("analyze", run, "--discard", 75, "--json"))["groups"]
    return {group["nu"]: group["crowd"] for group in groups}


def print_table(title: str, columns: dict[float, Crowds], key: str) -> None:
    print(f"\n| {key}, by {title} | {' | '.join(map(str, columns))} |")
    for nu in next(iter(columns.values())):
        cells = (f"{crowds[nu][key]:.2f} ± {crowds[nu][f'{key}_error']:.2f}" for crowds in columns.values())
        print(f"| ν = {nu:g} | {' | '.join(cells)} |", flush=True)
    for column, crowds in columns.items():
        for nu, crowd in crowds.items():
            if "goes from" in crowd["reasons"].get("settled", ""):
                print(f"{title} {column}, ν = {nu:g}: {crowd['reasons']['settled']}")


def draw(diagram: dict[float, Crowds], path: Path) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.9), layout="constrained")
    for nu, (colour, marker) in zip(diagram[FRACTION], STYLES, strict=True):
        label = f"ν = {nu:g}".replace("-", "−") + (", no memory" if nu == 0 else "")
        values, errors = (
            [diagram[at][nu][key] for at in FRACTIONS] for key in ("clumping", "clumping_error")
        )
        left.errorbar(FRACTIONS, values, errors, color=colour, marker=marker, label=label)
        crowd = diagram[FRACTION][nu]
        right.plot(
            crowd["local_density"], crowd["local_density_share"], color=colour, marker=marker, markevery=3
        )
    left.set(xlabel="area fraction", ylabel="clumping: variance / mean of the counts", ylim=0)
    right.set(xlabel=f"local area fraction, in a box at {FRACTION}", ylabel="share of the probes", ylim=0)
    figure.legend(loc="outside right center")
    figure.savefig(path, dpi=100, metadata={"Software": None})


def draw_last_frames(run: Path, indices: list[int], path: Path) -> None:
    sheet = Image.new("RGB", (330 * len(indices) - 10, 354), "white")
    for place, index in enumerate(indices):
        frame = run.with_name(f"{index}.gif")
        call("movie", run, "--index", index, "--frames=1", "--size=320", "-o", frame)
        with Image.open(frame) as picture:
            sheet.paste(picture.convert("RGB"), (330 * place, 0))
    sheet.save(path, optimize=True)


def main() -> None:
    images = Path(sys.argv[2])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        diagram = {at: measure(folder / f"{at}.h5", 80, at) for at in FRACTIONS}
        print_table("area fraction", diagram, "clumping")
        draw(diagram, images / "phase-diagram.png")
        # The first box at ν = 0, 1 and 10.
        draw_last_frames(folder / f"{FRACTION}.h5", [4, 12, 20], images / "phases.png")
        sizes: dict[float, Crowds] = {
            side: diagram[FRACTION]
            if side == 80
            else measure(folder / f"{side}.h5", side, FRACTION, "--nu", CHECKED)
            for side in SIDES
        }
        print_table("side", sizes, "clumping")
        for nu in sizes[SIDES[0]]:
            lowest = (crowds[nu]["structure_factor"][0] for crowds in sizes.values())
            print(f"S at the lowest k, ν = {nu:g}: {', '.join(f'{value:.1f}' for value in lowest)}")


if __name__ == "__main__":
    main()
