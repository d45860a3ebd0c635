"""The history sum in Numba: f32, fast math, a thread to a path, and no exp for trail out of range."""

import numba
import numpy as np
from case import DT, Array, Ensemble, draw_kicks, lag_tables


@numba.njit(parallel=True, fastmath=True)
def advance(kicks: Array, exponents: Array, weights: Array) -> tuple[Array, Array]:
    paths, steps, _ = kicks.shape
    positions = np.zeros((paths, 2, steps + 1), np.float32)
    forces = np.zeros((paths, steps, 2), np.float32)
    for path in numba.prange(paths):
        x, y = positions[path, 0], positions[path, 1]
        for n in range(steps):
            fx = fy = np.float32(0)
            for j in range(n):
                dx, dy = x[n] - x[j], y[n] - y[j]
                exponent = exponents[steps - n + j] * (dx * dx + dy * dy)
                if exponent > -20:
                    term = weights[steps - n + j] * np.exp(exponent) * np.float32(1 if j else 0.5)
                    fx += term * dx
                    fy += term * dy
            forces[path, n, 0], forces[path, n, 1] = fx, fy
            x[n + 1] = x[n] + fx * DT + kicks[path, n, 0]
            y[n + 1] = y[n] + fy * DT + kicks[path, n, 1]
    return positions, forces


def simulate(paths: int, steps: int) -> Ensemble:
    exponents, weights = (table.astype(np.float32) for table in lag_tables(steps))
    positions, forces = advance(draw_kicks(paths, steps).astype(np.float32), exponents, weights)
    return Ensemble(positions.transpose(0, 2, 1)[:, :-1], forces)
