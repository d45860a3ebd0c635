"""Contacts in Numba: f32, fast math, a cell list by counting sort, and all cores over its rows."""

import time

import numba
import numpy as np
from case import DT, EPSILON, Array
from crowd_case import DIAMETER, PROPULSION, SPACING, STIFFNESS, TAU, lattice
from numpy.typing import NDArray


@numba.njit(fastmath=True)
def sort_by_cell(state: Array, out: Array, starts: NDArray[np.int32], cells: int, side: float) -> None:
    """Rows are x, y and θ. They stay in the order of their cells, so neighbours are near in memory."""
    keys, scale = np.empty(len(state), np.int32), np.float32(cells / side)
    starts[:] = 0
    for i in range(len(state)):
        keys[i] = min(int(state[i, 1] * scale), cells - 1) * cells + min(int(state[i, 0] * scale), cells - 1)
        starts[keys[i] + 2] += 1
    for cell in range(1, len(starts)):
        starts[cell] += starts[cell - 1]
    for i in range(len(state)):
        place = starts[keys[i] + 1]
        starts[keys[i] + 1] += 1
        out[place, 0], out[place, 1], out[place, 2] = state[i, 0], state[i, 1], state[i, 2]


@numba.njit(parallel=True, fastmath=True)
def step(state: Array, out: Array, starts: NDArray[np.int32], cells: int, length: float) -> None:
    side, sigma, zero = np.float32(length), np.float32(DIAMETER), np.float32(0)
    for row in numba.prange(cells):
        for column in range(cells):
            for i in range(starts[row * cells + column], starts[row * cells + column + 1]):
                x, y, theta = state[i, 0], state[i, 1], state[i, 2]
                fx = fy = zero
                for near in range(9):
                    cx, cy = column + near % 3 - 1, np.int64(row) + near // 3 - 1
                    laps_x, laps_y = int(cx >= cells) - int(cx < 0), int(cy >= cells) - int(cy < 0)
                    cell = (cy - laps_y * cells) * cells + cx - laps_x * cells
                    for j in range(starts[cell], starts[cell + 1]):
                        dx = x - state[j, 0] - np.float32(laps_x) * side
                        dy = y - state[j, 1] - np.float32(laps_y) * side
                        if zero < dx * dx + dy * dy < sigma * sigma:
                            share = sigma / np.sqrt(dx * dx + dy * dy) - np.float32(1)
                            fx, fy = fx + share * dx, fy + share * dy
                kick = (EPSILON * DT) ** 0.5
                x += (STIFFNESS * fx + PROPULSION * np.cos(theta)) * DT + kick * np.random.normal()
                y += (STIFFNESS * fy + PROPULSION * np.sin(theta)) * DT + kick * np.random.normal()
                out[i, 0], out[i, 1] = x - side * np.floor(x / side), y - side * np.floor(y / side)
                out[i, 2] = theta + (DT / TAU) ** 0.5 * np.random.normal()


def simulate(across: int, steps: int) -> tuple[float, Array]:
    """Seconds without the compilation, and the last positions."""
    side, headings = across * SPACING, np.random.default_rng(1).uniform(0, 2 * np.pi, across**2)
    cells, state = int(side / DIAMETER), np.column_stack([lattice(across), headings]).astype(np.float32)
    ordered, starts = np.empty_like(state), np.zeros(cells**2 + 2, np.int32)
    sort_by_cell(state, ordered, starts, cells, side)
    step(ordered, state.copy(), starts, cells, side)
    start = time.perf_counter()
    for _ in range(steps):
        sort_by_cell(state, ordered, starts, cells, side)
        step(ordered, state, starts, cells, side)
    return time.perf_counter() - start, state[:, :2]
