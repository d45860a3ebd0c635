"""The history sum in NumPy: f64, vectorised over the history, with a process to a path."""

import multiprocessing
from functools import partial

import numpy as np
from case import Array, Ensemble, draw_kicks, lag_tables


def one_path(kicks: Array, dt: float) -> tuple[Array, Array]:
    steps = len(kicks)
    exponents, weights = lag_tables(steps, dt)
    x, y, forces = np.zeros(steps + 1), np.zeros(steps + 1), np.zeros((steps, 2))
    x[1], y[1] = kicks[0]
    for n in range(1, steps):
        dx, dy = x[n] - x[:n], y[n] - y[:n]
        # The floor keeps exp out of its slow subnormal range.
        terms = weights[-n:] * np.exp(np.maximum(exponents[-n:] * (dx * dx + dy * dy), -60))
        terms[0] /= 2
        # einsum, because a BLAS dot would start threads of its own in each process.
        forces[n] = np.einsum("i,i", terms, dx), np.einsum("i,i", terms, dy)
        x[n + 1] = x[n] + forces[n, 0] * dt + kicks[n, 0]
        y[n + 1] = y[n] + forces[n, 1] * dt + kicks[n, 1]
    return np.stack([x, y], axis=1)[:-1], forces


def simulate(paths: int, steps: int, dt: float) -> Ensemble:
    with multiprocessing.Pool() as pool:
        positions, forces = zip(
            *pool.map(partial(one_path, dt=dt), draw_kicks(paths, steps, dt)), strict=True
        )
    return Ensemble(np.array(positions), np.array(forces))
