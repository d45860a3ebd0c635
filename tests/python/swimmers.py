"""Made-up tracks as [frame, track, 2], with a frame interval of 0.1."""

import numpy as np
import pandas as pd

FRAME_TIME = 0.1
SUBSTEPS = 20


def swim(random, frames=200, tracks=12, speed=5.0, tau=1.0, noise=0.5, tumbles=False, exposure=0):
    """Active Brownian or run-and-tumble paths. `exposure` is in substeps."""
    dt, shape = FRAME_TIME / SUBSTEPS, (frames * SUBSTEPS, tracks)
    if tumbles:
        turns = (random.random(shape) < dt / tau) * random.uniform(-np.pi, np.pi, shape)
        # It rests for two frames after each tumble.
        count = np.cumsum(turns != 0, axis=0)
        speed = speed * (count == np.vstack([np.zeros((2 * SUBSTEPS, tracks)), count])[: len(count)])
    else:
        turns = random.normal(0, np.sqrt(dt / tau), shape)
    heading = random.uniform(0, 2 * np.pi, tracks) + turns.cumsum(axis=0)
    velocity = np.stack([speed * np.cos(heading), speed * np.sin(heading)], axis=-1)
    path = (velocity * dt + random.normal(0, np.sqrt(noise * dt), (*shape, 2))).cumsum(axis=0)
    seen = path.reshape(frames, SUBSTEPS, tracks, 2)[:, : max(exposure, 1)].mean(axis=1)
    return seen + random.uniform(200, 800, (tracks, 2))


def with_gaps(random, positions, share):
    """Unequal lengths, and a share of single frames lost."""
    frames, tracks, _ = positions.shape
    frame = np.arange(frames)[:, None]
    start, end = random.integers(0, frames // 3, tracks), random.integers(frames // 2, frames + 1, tracks)
    lost = (frame < start) | (frame >= end) | (random.random((frames, tracks)) < share)
    return np.where(lost[..., None], np.nan, positions)


def spots(positions):
    """A row for each position: particle, frame, x, y."""
    particle, frame = np.nonzero(np.isfinite(positions[..., 0].T))
    x, y = positions[frame, particle].T
    return pd.DataFrame({"particle": particle, "frame": frame, "x": x, "y": y})
