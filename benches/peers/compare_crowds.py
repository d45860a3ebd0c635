"""Times crowds beside Numba and LAMMPS, and against their size. Usage: compare_crowds.py BINARY.

dropwake is timed as a whole process, and the peers in their loop of steps. Each time is the better of two.
"""

import sys
import tempfile
from pathlib import Path

import crowd_lammps
import crowd_numba
import h5py
import numpy as np
from case import DT, Array
from compare import Dropwake
from crowd_case import DIAMETER, PROPULSION, SPACING, STIFFNESS, TAU
from scipy.spatial import KDTree

BOX = "--model grid --boundary periodic"
MOTORS = f"{BOX} --placement lattice --repulsion {STIFFNESS} --propulsion {PROPULSION} --tau {TAU}"


def contacts_each(positions: Array, side: float) -> float:
    """The same physics gives the same number."""
    tree = KDTree(np.mod(positions.astype(float), side) % side, boxsize=side)
    return float(tree.count_neighbors(tree, DIAMETER) / len(positions) - 1)


def cost(dropwake: Dropwake, flags: str, side: float, droplets: int, steps: int) -> float:
    words = f"{flags} --box {side} --droplets {droplets} --save-every {steps * DT:.8g}"
    return dropwake.measure(words, 1, round(steps * DT, 8))[0] / droplets


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        dropwake, across, steps = Dropwake(sys.argv[1], Path(folder) / "run.h5"), 100, 4000
        ours = cost(dropwake, f"{MOTORS} --nu 0", across * SPACING, across**2, steps)
        with h5py.File(dropwake.output) as file:
            rows = [("dropwake", ours, file["position"][-1])]
        for name, peer in [("Numba", crowd_numba), ("LAMMPS", crowd_lammps)]:
            seconds, positions = min((peer.simulate(across, steps) for _ in range(2)), key=lambda run: run[0])
            rows.append((name, seconds / (across**2 * steps) * 1e9, positions))
        print("| | ns a droplet's step | over dropwake | contacts a droplet |\n| --- | --- | --- | --- |")
        for name, each, positions in rows:
            touching = contacts_each(positions, across * SPACING)
            print(f"| {name} | {each:.0f} | {each / ours:.1f} | {touching:.2f} |", flush=True)

        print("\n| droplets | contacts | and the wide stencil | or the paper's |\n| --- | --- | --- | --- |")
        for across, steps in [(100, 4000), (316, 400), (1000, 200)]:
            cases = [("--nu 0", steps), ("--nu 1 --mu 1 --stencil wide", steps)]
            cases += [("--nu 1 --mu 1", steps // 10)] if across < 1000 else []
            costs = (cost(dropwake, f"{MOTORS} {case}", across * SPACING, across**2, n) for case, n in cases)
            print(f"| {across**2:,} | {' | '.join(f'{each:.0f}' for each in costs)} |", flush=True)


if __name__ == "__main__":
    main()
