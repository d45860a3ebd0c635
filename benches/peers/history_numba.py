"""The history sum in Numba: f32, fast math, and a thread to a path."""

import numba
import numpy as np
from case import Array, Ensemble, draw_kicks, lag_tables
from numpy.typing import NDArray

Indices = NDArray[np.uint32]


@numba.njit(fastmath=True)
def history_sum(x: Array, y: Array, exponents: Array, weights: Array, near: Indices) -> tuple[float, float]:
    """The force at the last position. Numba's exp is scalar, so a first pass lists where it is needed."""
    here_x, here_y, count = x[-1], y[-1], 0
    for j in range(len(weights)):
        if exponents[j] * ((here_x - x[j]) ** 2 + (here_y - y[j]) ** 2) > -16:
            near[count] = j
            count += 1
    fx = fy = 0.0
    for j in near[:count]:
        dx, dy = here_x - x[j], here_y - y[j]
        term = weights[j] * np.exp(exponents[j] * (dx * dx + dy * dy)) * (1 if j else 0.5)
        fx += term * dx
        fy += term * dy
    return fx, fy


@numba.njit(parallel=True, fastmath=True)
def advance(kicks: Array, exponents: Array, weights: Array, dt: float) -> tuple[Array, Array]:
    paths, steps, _ = kicks.shape
    positions = np.zeros((paths, 2, steps + 1), np.float32)
    forces = np.zeros((paths, steps, 2), np.float32)
    for path in numba.prange(paths):
        x, y, near = positions[path, 0], positions[path, 1], np.empty(steps, np.uint32)
        for n in range(steps):
            fx, fy = history_sum(x[: n + 1], y[: n + 1], exponents[steps - n :], weights[steps - n :], near)
            forces[path, n, 0], forces[path, n, 1] = fx, fy
            x[n + 1] = x[n] + fx * dt + kicks[path, n, 0]
            y[n + 1] = y[n] + fy * dt + kicks[path, n, 1]
    return positions, forces


def simulate(paths: int, steps: int, dt: float) -> Ensemble:
    exponents, weights = (table.astype(np.float32) for table in lag_tables(steps, dt))
    positions, forces = advance(draw_kicks(paths, steps, dt).astype(np.float32), exponents, weights, dt)
    return Ensemble(positions.transpose(0, 2, 1)[:, :-1], forces)
