"""Synthetic recordings whose truth is known. Each is an array of [frame, track, axis], in radii."""

import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numba
import numpy as np
from numpy.typing import NDArray

Tracks = NDArray[np.float64]
FRAME = 0.1
EPSILON = 0.5625
NO_TRAIL = [
    "a dish",
    "soft pillars",
    "hard pillars",
    "a vortex",
    "repulsion",
    "alignment",
    "a curvature that wanders",
]


@dataclass
class Dropwake:
    binary: str

    def ask(self, *words: Any) -> Any:
        done = subprocess.run(
            [self.binary, *map(str, words), "--json"], check=False, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(done.stderr)
        return json.loads(done.stdout)

    def tracks(
        self, *flags: Any, seed: int, duration: float, unseen: float = 5, frame: float = FRAME
    ) -> Tracks:
        """A run that is filmed from the time `unseen` on."""
        skipped, frames = round(unseen / frame), round(duration / frame)
        timing = [f"--duration={(skipped + frames) * frame:.6g}", f"--save-every={frame}"]
        with tempfile.TemporaryDirectory() as folder:
            run = Path(folder) / "run.h5"
            self.ask("run", *flags, *timing, "--backend=cpu", f"--seed={seed}", "-o", run)
            with h5py.File(run) as stored:
                return np.array(stored["position"][skipped:], float)

    def crowd(self, *swimmer: Any, droplets: int, box: float, **timing: Any) -> Tracks:
        grid = ["--model=grid", "--stencil=wide", f"--box={box:.0f}", f"--droplets={droplets}"]
        return self.tracks(*grid, *swimmer, "--trajectories=1", **timing)

    def nu(self, mu: float, speed: float = 6) -> float:
        return float(self.ask("theory", "speed", f"--mu={mu}", f"--speed={speed}")["nu"])

    def fit(self, seen: Tracks, *flags: Any, frame: float = FRAME) -> Any:
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder) / "tracks.csv"
            write_table(table, seen)
            return self.ask("fit", table, "--radius=1", f"--frame-time={frame}", *flags)


def write_table(path: Path, seen: Tracks) -> None:
    frames, tracks = np.indices(seen.shape[:2])
    rows = np.c_[tracks.ravel(), frames.ravel(), seen.reshape(-1, 2)]
    np.savetxt(
        path, rows[np.isfinite(rows[:, 2])], "%d,%d,%.4f,%.4f", header="particle,frame,x,y", comments=""
    )


def filmed(tracks: Tracks, seed: int, error: float = 0.02, missed: float = 0) -> Tracks:
    """With a tracking error, and without this share of the points."""
    random = np.random.default_rng(seed)
    seen = tracks + random.normal(0, error, tracks.shape)
    seen[random.random(seen.shape[:2]) < missed] = np.nan
    return seen


def with_no_trail(kind: str, seed: int) -> Tracks:
    """Active Brownian particles in a round dish. The size of each effect is drawn."""
    random = np.random.default_rng(seed)
    has_pillars = "pillars" in kind
    count, radius, frames = (16, 25.0, 600) if has_pillars or kind == "a dish" else (30, 60.0, 300)
    pillars = random.uniform(-0.7, 0.7, (12 * has_pillars, 2)) * radius
    return np.array(
        _swim(NO_TRAIL.index(kind), count, radius, frames, pillars, random.uniform(0.5, 1.5), seed)
    )


@numba.njit(fastmath=True)
def _swim(kind: int, count: int, radius: float, frames: int, pillars: Tracks, size: float, seed: int) -> Any:
    np.random.seed(seed)
    dt, steps, unseen = 0.01, 10, 50
    tau, epsilon = (10.0, 0.1) if kind == 6 else (2.0, EPSILON)
    place = np.random.uniform(-0.6, 0.6, (count, 2)) * radius
    angle = np.random.uniform(0, 2 * np.pi, count)
    curvature = np.random.randn(count) * size
    seen = np.zeros((frames + unseen, count, 2))
    for step in range(len(seen) * steps):
        for one in range(count):
            x, y = place[one]
            distance = np.hypot(x, y)
            inward = 0.0 if kind == 2 else 3 * np.exp(min((distance - radius) / 1.5, 1)) / distance
            push_x, push_y, flow, turn = -inward * x, -inward * y, 0.0, 0.0
            for pillar in pillars[: len(pillars) * (kind == 1)]:
                u, v = x - pillar[0], y - pillar[1]
                strength = size * np.exp(-(u * u + v * v) / 8)
                push_x, push_y = push_x + strength * u, push_y + strength * v
            if kind == 3:
                # Its angular velocity, which carries a swimmer at up to 2 × size, and half its vorticity.
                flow = 0.1 * size * np.exp(0.5 - distance**2 / 800)
                turn = flow * (1 - distance**2 / 800)
            for other in range(count * (kind in (4, 5))):
                u, v = x - place[other, 0], y - place[other, 1]
                if kind == 4:
                    strength = 6 * size / (u * u + v * v + 1) ** 1.5
                    push_x, push_y = push_x + strength * u, push_y + strength * v
                elif u * u + v * v < (6 * size) ** 2:
                    turn += 2 * np.sin(angle[other] - angle[one])
            if kind == 6:
                curvature[one] += -curvature[one] * dt / 10 + size * np.sqrt(dt / 5) * np.random.randn()
                turn = curvature[one]
            cos, sin = np.cos(angle[one]), np.sin(angle[one])
            kicks = np.sqrt(epsilon * dt) * np.random.randn(2)
            x, y = (
                x + (6 * cos + 3 * push_x - flow * y) * dt + kicks[0],
                y + (6 * sin + 3 * push_y + flow * x) * dt + kicks[1],
            )
            angle[one] += (3 * (cos * push_y - sin * push_x) + turn) * dt + np.sqrt(
                dt / tau
            ) * np.random.randn()
            if kind == 2:
                inside = min(1, radius / np.hypot(x, y))
                x, y = x * inside, y * inside
                for pillar in pillars:
                    outside = max(1, 2.5 / np.hypot(x - pillar[0], y - pillar[1]))
                    x, y = pillar[0] + (x - pillar[0]) * outside, pillar[1] + (y - pillar[1]) * outside
            place[one, 0], place[one, 1] = x, y
        seen[step // steps] = place
    return seen[unseen:]


@numba.njit(fastmath=True)
def _drift(trail: Tracks, step: int, x: float, y: float, kernel: Tracks) -> tuple[float, float]:
    """The trail model's integral, with every eighth source where the trail is old."""
    total_x = total_y = 0.0
    age = 1
    while age <= step:
        weight = 1.0 if age < 120 else 4.5 if age == 120 else 8.0
        u, v = x - trail[step - age, 0], y - trail[step - age, 1]
        exponent = (u * u + v * v) * kernel[age, 0]
        if exponent < 14:
            strength = weight * kernel[age, 1] * np.exp(-exponent)
            total_x, total_y = total_x + strength * u, total_y + strength * v
        age += 1 if age < 120 else 8
    return total_x, total_y


@numba.njit(fastmath=True)
def changing_droplets(mu: float, nu: float, fading: float, current: float, seed: int) -> Any:
    """48 lone droplets of the paper's kind by Heun's steps, filmed from t = 5 to 30.

    While they are filmed their ν falls, so that they lose about the share `fading` of their speed. A vortex of radius 40
    carries them and their trails, at up to the speed `current`.
    """
    np.random.seed(seed)
    dt, steps, first, last = 0.0125, 8, 400, 2400
    a = 1 + mu * dt * np.arange(last + 2)
    kernel = np.stack((0.25 / a, np.pi / 2 * mu * nu * dt / a**2), axis=1)
    seen = np.zeros(((last - first) // steps + 1, 48, 2))
    for track in range(48):
        trail = np.zeros((last + 2, 2))
        trail[0] = np.random.uniform(-60, 60, 2)
        for step in range(last + 1):
            if step >= first and step % steps == 0:
                seen[(step - first) // steps, track] = trail[step]
            # A frame's worth of the current at once, so that the camera sees it whole.
            for source in trail[: (step + 1) * (current > 0 and step % steps == 0)]:
                turn = steps * dt * current / 40 * np.exp(0.5 - (source[0] ** 2 + source[1] ** 2) / 3200)
                source[0], source[1] = source[0] - turn * source[1], source[1] + turn * source[0]
            share = dt * (1 - fading * max(step - first, 0) / (last - first)) ** 2
            x, y = trail[step] + np.sqrt(EPSILON * dt) * np.random.randn(2)
            u, v = _drift(trail, step, trail[step, 0], trail[step, 1], kernel)
            later_u, later_v = _drift(trail, step + 1, x + share * u, y + share * v, kernel)
            trail[step + 1, 0] = x + share * (u + later_u) / 2
            trail[step + 1, 1] = y + share * (v + later_v) / 2
    return seen
