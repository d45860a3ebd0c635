"""A round dish in Numba, by dropwake's method: cut cells in f32, a separable Gaussian, and a sweep every 12 steps.

Usage: dish_numba.py BOXES STEPS. It prints the seconds of its steps, and then the mean square radius.
"""

import sys
import time

import numba
import numpy as np
from case import DT, Array, draw_kicks

MU, NU, RADIUS, CELL, STRIDE = 1.0, 13.39900875, 20.0, 0.25, 12
REACH = 20
# The nodes from the middle to an edge, with room for a patch.
HALF = round(RADIUS / CELL) + REACH + 2


def cut_cells() -> tuple[Array, Array, Array]:
    """1/a for each cell, and w for its faces along x and along y, which a sliver narrows."""
    nodes = CELL * np.arange(-HALF, HALF + 1)

    def covered(across: Array) -> Array:
        chord = np.sqrt(np.maximum(RADIUS**2 - across**2, 0))[:, None]
        shares: Array = np.clip((chord - np.abs(nodes)) / CELL + 0.5, 0, 1)
        return shares

    share = np.mean([covered(nodes + shift) for shift in CELL * (np.arange(32) / 32 - 31 / 64)], axis=0)
    up = np.minimum(covered(nodes + CELL / 2), 2 * np.minimum(share, np.roll(share, -1, 0)))
    right = np.minimum(covered(nodes + CELL / 2).T, 2 * np.minimum(share, np.roll(share, -1, 1)))
    total = up + np.roll(up, 1, 0) + right + np.roll(right, 1, 1)
    inverse = np.where(share > 0, 1 / np.maximum(np.maximum(share, total / 4), 1e-9), 0)
    return inverse.astype(np.float32), np.array(right, np.float32, order="C"), up.astype(np.float32)


@numba.njit(fastmath=True)
def sweep(old: Array, new: Array, inverse: Array, right: Array, up: Array) -> None:
    mixing = np.float32(MU * STRIDE * DT / CELL**2)
    for j in range(REACH, 2 * HALF + 1 - REACH):
        height = max(abs(j - HALF) - 1, 0) * CELL
        first = HALF - int(np.sqrt(max(RADIUS**2 - height**2, 0)) / CELL) - 1
        below, row, above = old[j - 1, first:], old[j, first - 1 :], old[j + 1, first:]
        sides, down, upper = right[j, first - 1 :], up[j - 1, first:], up[j, first:]
        out, scale = new[j, first:], inverse[j, first:]
        for i in range(2 * (HALF - first) + 1):
            c = row[i + 1]
            sideways = sides[i] * (row[i] - c) + sides[i + 1] * (row[i + 2] - c)
            out[i] = c + mixing * scale[i] * (sideways + down[i] * (below[i] - c) + upper[i] * (above[i] - c))


@numba.njit(fastmath=True)
def sense_and_emit(
    field: Array, right: Array, up: Array, x: float, y: float, g: Array
) -> tuple[float, float]:
    column, row = round(x / CELL) + HALF - REACH, round(y / CELL) + HALF - REACH
    for kind, lead in enumerate(((column - HALF) * CELL - x, (row - HALF) * CELL - y)):
        for face in range(2):
            for i in range(2 * REACH + 1):
                r = np.float32(lead + (i + face / 2) * CELL)
                g[kind, face, i] = np.exp(np.float32(-0.5) * r * r)
    fx = fy = np.float32(0)
    at_nodes, at_faces = g[0, 0], g[0, 1]
    for j in range(2 * REACH + 1):
        own, above = field[row + j, column:], field[row + j + 1, column:]
        sides, upper = right[row + j, column:], up[row + j, column:]
        sx = sy = np.float32(0)
        for i in range(2 * REACH + 1):
            sx += at_faces[i] * sides[i] * (own[i + 1] - own[i])
            sy += at_nodes[i] * upper[i] * (above[i] - own[i])
        fx, fy, source = fx + sx * g[1, 0, j], fy + sy * g[1, 1, j], np.float32(MU * DT) * g[1, 0, j]
        for i in range(2 * REACH + 1):
            own[i] += source * at_nodes[i]
    return -NU * CELL * float(fx), -NU * CELL * float(fy)


@numba.njit(parallel=True, fastmath=True)
def advance(kicks: Array, inverse: Array, right: Array, up: Array) -> Array:
    boxes, steps, _ = kicks.shape
    squares = np.zeros((boxes, steps))
    for box in numba.prange(boxes):
        field, spare = np.zeros_like(inverse), np.zeros_like(inverse)
        profiles, x, y = np.empty((2, 2, 2 * REACH + 1), np.float32), 0.0, 0.0
        for n in range(steps):
            fx, fy = sense_and_emit(field, right, up, x, y, profiles)
            if n % STRIDE == STRIDE // 2:
                sweep(field, spare, inverse, right, up)
                field, spare = spare, field
            x, y = x + fx * DT + kicks[box, n, 0], y + fy * DT + kicks[box, n, 1]
            mirrored = min(2 * RADIUS / np.hypot(x, y) - 1, 1)
            x, y = x * mirrored, y * mirrored
            squares[box, n] = x * x + y * y
    return squares


if __name__ == "__main__":
    boxes, steps = map(int, sys.argv[1:])
    cells = cut_cells()
    advance(draw_kicks(1, 1, DT), *cells)
    began = time.perf_counter()
    by_box = advance(draw_kicks(boxes, steps, DT), *cells)[:, steps // 2 :].mean(1)
    print(time.perf_counter() - began, f"mean r² {by_box.mean():.1f} ± {by_box.std() / boxes**0.5:.1f}")
