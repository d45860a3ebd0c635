"""The crowd that every peer simulates: motors with contacts and no field, from a square lattice."""

import numpy as np
from case import Array

STIFFNESS, DIAMETER, PROPULSION, TAU = 200.0, 2.0, 12.0, 20.0
# The discs cover half of the box.
SPACING = 2.5


def lattice(across: int) -> Array:
    """Positions from 0 to the box's side."""
    along = (np.arange(across) + 0.5) * SPACING
    return np.stack(np.meshgrid(along, along), -1).reshape(-1, 2)
