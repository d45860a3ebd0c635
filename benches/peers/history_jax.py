"""The history sum in JAX: f32, scan over steps and vmap over paths.

A scan needs fixed shapes, so the run is cut into stages and each sums only the history up to its end.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from case import COUPLING, MU, Ensemble, draw_kicks

STAGES = 8


def step(dt: float, state: Any, inputs: Any) -> Any:
    (x, y, here), (n, kick) = state, inputs
    x, y = x.at[n].set(here[0]), y.at[n].set(here[1])
    sample = jnp.arange(len(x))
    inverse = 1 / (1 + MU * dt * jnp.maximum(n - sample, 0))
    weights = jnp.where(sample < n, COUPLING * dt * inverse**2, 0) * jnp.where(sample == 0, 0.5, 1)
    dx, dy = here[0] - x, here[1] - y
    terms = weights * jnp.exp(jnp.maximum(-(dx * dx + dy * dy) * inverse / 4, -60))
    force = jnp.stack([terms @ dx, terms @ dy])
    return (x, y, here + force * dt + kick), force


@jax.jit
@partial(jax.vmap, in_axes=(0, None))
def advance(kicks: Any, dt: float) -> Any:
    x, y, here, forces = jnp.zeros(0), jnp.zeros(0), jnp.zeros(2), []
    for stage in jnp.split(kicks, STAGES):
        inputs, room = (len(x) + jnp.arange(len(stage)), stage), (0, len(stage))
        (x, y, here), force = jax.lax.scan(
            partial(step, dt), (jnp.pad(x, room), jnp.pad(y, room), here), inputs
        )
        forces.append(force)
    return jnp.stack([x, y], axis=1), jnp.concatenate(forces)


def simulate(paths: int, steps: int, dt: float) -> Ensemble:
    positions, forces = advance(draw_kicks(paths, steps, dt).astype(np.float32), dt)
    return Ensemble(np.asarray(positions), np.asarray(forces))
