"""Contacts in LAMMPS: self-propelled Brownian discs, with a neighbour list and an MPI process for each core.

It runs the `lmp` and `mpiexec` of the PATH. Debian 12's LAMMPS lacks the BROWNIAN package; conda-forge's has it.
"""

import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from case import DT, EPSILON, Array
from crowd_case import DIAMETER, PROPULSION, SPACING, STIFFNESS, TAU

# With unit friction, the diffusivities ε/2 and 1/2τ set the temperature and the rotational friction.
SCRIPT = """
dimension 2
atom_style hybrid sphere dipole
lattice sq {density} origin 0.5 0.5 0
region box block 0 {across} 0 {across} -0.1 0.1
create_box 1 box
create_atoms 1 box
mass 1 1
set type 1 dipole/random 1 1
pair_style table linear 2000
pair_coeff 1 1 contact.table CONTACT {diameter}
neighbor 0.8 bin
neigh_modify every 1 delay 0 check yes
fix step all brownian/sphere {temperature} 1 rng gaussian gamma_t 1 gamma_r {friction}
fix motor all propel/self dipole {propulsion}
fix flat all enforce2d
timestep {dt}
run {steps}
write_dump all custom last.txt x y
"""


def simulate(across: int, steps: int) -> tuple[float, Array]:
    """Seconds in its loop of steps, and the last positions."""
    distances = np.linspace(0.5, DIAMETER, 2000)
    rows = (
        f"{row} {r} {STIFFNESS * (DIAMETER - r) ** 2 / 2} {STIFFNESS * (DIAMETER - r)}"
        for row, r in enumerate(distances, 1)
    )
    script = SCRIPT.format(
        density=SPACING**-2,
        across=across,
        diameter=DIAMETER,
        temperature=EPSILON / 2,
        friction=EPSILON * TAU,
        propulsion=PROPULSION,
        dt=DT,
        steps=steps,
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "contact.table").write_text("CONTACT\nN 2000\n\n" + "\n".join(rows) + "\n")
        Path(folder, "in.crowd").write_text(script)
        command = ["mpiexec", "--oversubscribe", "-n", str(os.cpu_count()), "lmp", "-in", "in.crowd"]
        log = subprocess.check_output(command, cwd=folder, text=True)
        (seconds,) = re.findall(r"Loop time of (\S+)", log)
        return float(seconds), np.loadtxt(Path(folder, "last.txt"), skiprows=9)
