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


def centred(positions, random, spread):
    """The same paths, each starting within `spread` of the origin on both axes."""
    return positions - positions[0] + random.uniform(-spread, spread, positions[0].shape)


def within_walls(random, nearest_inside, frames=300, tracks=16, spread=10, speed=5.0, tau=2.0, noise=0.5):
    """Active Brownian paths that slide along a wall until they turn away from it."""
    steps = np.diff(swim(random, frames + 1, tracks, speed, tau, noise), axis=0)
    place, path = nearest_inside(random.uniform(-spread, spread, (tracks, 2))), []
    for step in steps:
        place = nearest_inside(place + step)
        path.append(place)
    return np.array(path) + random.normal(0, 0.02, steps.shape)


def disc(radius):
    return lambda place: place * np.minimum(1, radius / np.hypot(*place.T))[:, None]


def rectangle(*sides):
    return lambda place: np.clip(place, -np.array(sides) / 2, np.array(sides) / 2)
