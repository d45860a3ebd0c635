"""The default case that every peer simulates, and the exact force that they are measured against."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]

MU, NU, EPSILON, DT = 0.01, 1147.61065917, 0.5625, 0.00125
COUPLING = np.pi / 2 * MU * NU


@dataclass
class Ensemble:
    """Both are [path, step, axis]. Each force is the one at the position of the same step."""

    positions: Array
    forces: Array


def draw_kicks(paths: int, steps: int, dt: float) -> Array:
    return np.random.default_rng(1).normal(0, np.sqrt(EPSILON * dt), (paths, steps, 2))


def lag_tables(steps: int, dt: float) -> tuple[Array, Array]:
    """-1/4a and C dt/a^2 at index steps - lag, so that a slice lines up with the history."""
    a = 1 + MU * dt * np.arange(steps, 0, -1)
    return -1 / (4 * a), COUPLING * dt / a**2


def force_error(ensemble: Ensemble) -> float:
    """The rms error of the first path's force, over its rms, against the f64 trapezoid sum."""
    path = ensemble.positions[0].astype(float)
    exponents, weights = lag_tables(len(path), DT)
    probes = np.linspace(1, len(path) - 1, 64).astype(int)
    exact = np.empty((len(probes), 2))
    for row, step in enumerate(probes):
        r = path[step] - path[:step]
        terms = weights[-step:] * np.exp(exponents[-step:] * (r * r).sum(1))
        terms[0] /= 2
        exact[row] = terms @ r
    return float(np.linalg.norm(ensemble.forces[0, probes] - exact) / np.linalg.norm(exact))
