"""Times a dish beside Numba and the box, and a maze beside its bounding box. Usage: compare_arenas.py BINARY.

dropwake is timed as a whole process. Each time is the better of two.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
from case import DT
from compare import CORES, Dropwake, mean_square_radius, timed

BOXES, DURATION = 64 * CORES, 30


def serpentine(side: int, width: int) -> str:
    """A channel that winds to and fro through a square, and fills about a fifth of it."""
    edge, rows = (side - width) / 2, round(side / (5 * width)) - 1
    corners = [
        (edge * (-1) ** (row + end), edge * (2 * row / (rows - 1) - 1))
        for row in range(rows)
        for end in (0, 1)
    ]
    return f"channel({width},{','.join(f'{x:g},{y:g}' for x, y in corners)})"


def print_dish(dropwake: Dropwake) -> None:
    steps = round(DURATION / DT)
    ours = dropwake.measure("--arena disc(0,0,20) --mu 1", BOXES, DURATION)[0]
    with h5py.File(dropwake.output) as file:
        rows = [("dropwake, the dish", ours, mean_square_radius(file["position"][:].swapaxes(0, 1)))]
    rows.append(
        ("dropwake, a box of 40", dropwake.measure("--model grid --box 40 --mu 1", 8, DURATION)[0], "")
    )
    command = [sys.executable, str(Path(__file__).with_name("dish_numba.py")), str(BOXES), str(steps)]
    whole, printed = timed(lambda: subprocess.check_output(command, text=True), BOXES * steps)
    seconds, found = printed.strip().split(" ", 1)
    rows += [
        ("Numba, whole process", whole, found),
        ("Numba, its steps", float(seconds) / BOXES / steps * 1e9, ""),
    ]
    print("| | ns a step | over the dish | |\n| --- | --- | --- | --- |")
    for name, cost, remark in rows:
        print(f"| {name} | {cost:.0f} | {cost / ours:.1f} | {remark} |", flush=True)


def print_mazes(dropwake: Dropwake) -> None:
    print("\n| side | channel | ns a step | the full square | ratio | the box | ratio |")
    for side, width in [(100, 4), (200, 5)]:
        half, start = side / 2, f"--mu 1 --start {(side - width) / 2},{(width - side) / 2}"
        liquids = [f"--arena {serpentine(side, width)}", f"--arena rect({-half},{-half},{half},{half})"]
        maze, full = (dropwake.measure(f"{liquid} {start}", 8 * CORES, 10)[0] for liquid in liquids)
        box = dropwake.measure(f"--model grid --box {side} {start}", CORES, 5)[0]
        print(
            f"| {side} | {width} | {maze:.0f} | {full:.0f} | {maze / full:.2f} | {box:.0f} | {maze / box:.2f} |"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print_dish(Dropwake(sys.argv[1], Path(folder) / "run.h5"))
        print_mazes(Dropwake(sys.argv[1], Path(folder) / "run.h5"))
