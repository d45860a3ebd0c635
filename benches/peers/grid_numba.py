"""The grid model in Numba: f32, fast math, a thread to a box, a separable Gaussian and one pass a step."""

import numba
import numpy as np
from case import DT, Array, draw_kicks

MU, NU, HALF_SIDE, CELL, NODES = 5.0, 7.0, 5.0, 0.25, 41


@numba.njit(fastmath=True)
def sweep(old: Array, new: Array, gx: Array, gy: Array, trapezoid: Array) -> tuple[float, float]:
    """Diffuses and emits into `new`, and returns the force of `old`. Both have a ghost border."""
    mixing, emission = np.float32(MU * DT / CELL**2), np.float32(MU * DT)
    fx = fy = np.float32(0)
    for j in range(NODES):
        below, row, above, out = old[j], old[j + 1], old[j + 2], new[j + 1]
        for i in range(NODES):
            left, c, right, g = row[i], row[i + 1], row[i + 2], gx[i] * gy[j]
            laplacian = left + right + below[i + 1] + above[i + 1] - np.float32(4) * c
            out[i + 1] = c + mixing * laplacian + emission * g
            fx += g * trapezoid[i] * trapezoid[j] * (right - left)
            fy += g * trapezoid[i] * trapezoid[j] * (above[i + 1] - below[i + 1])
        out[0], out[-1] = out[2], out[-3]
    for i in range(NODES + 2):
        new[0, i], new[-1, i] = new[2, i], new[-3, i]
    return -NU * CELL / 2 * float(fx), -NU * CELL / 2 * float(fy)


@numba.njit(parallel=True, fastmath=True)
def advance(kicks: Array) -> Array:
    boxes, steps, _ = kicks.shape
    nodes = np.linspace(-HALF_SIDE, HALF_SIDE, NODES).astype(np.float32)
    trapezoid = np.ones(NODES, np.float32)
    trapezoid[0] = trapezoid[-1] = 0.5
    positions = np.zeros((boxes, steps + 1, 2))
    for box in numba.prange(boxes):
        fields, profiles = np.zeros((2, NODES + 2, NODES + 2), np.float32), np.empty((2, NODES), np.float32)
        for n in range(steps):
            for axis in range(2):
                for i in range(NODES):
                    r = nodes[i] - np.float32(positions[box, n, axis])
                    profiles[axis, i] = np.exp(np.float32(-0.5) * r * r)
            force = sweep(fields[n % 2], fields[1 - n % 2], profiles[0], profiles[1], trapezoid)
            for axis in range(2):
                free = positions[box, n, axis] + force[axis] * DT + kicks[box, n, axis]
                positions[box, n + 1, axis] = min(max(free, -2 * HALF_SIDE - free), 2 * HALF_SIDE - free)
    return positions


def simulate(boxes: int, steps: int) -> Array:
    positions: Array = advance(draw_kicks(boxes, steps, DT))
    return positions
