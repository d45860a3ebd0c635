"""Whether `dropwake fit` is right on recordings that look like an experiment's.

python benches/experiments/study.py DROPWAKE [PART [SETS [SEED [KIND,...]]]]

The parts are `power`, `no-trail`, `coverage`, `nearby`, `plan` and `cost`. With none it runs them all. It prints the
tables of docs/methods/response.md and docs/methods/fit.md, and each fit on standard error.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from recordings import NO_TRAIL, Dropwake, Tracks, changing_droplets, filmed, with_no_trail, write_table

DROPWAKE = Dropwake(sys.argv[1])
STEERING = ["--nu=0", "--propulsion=6", "--tau=4", "--steering=30"]
ONLY_RESPONSE = "--only=response"


def covers(interval: Any, truth: float) -> bool:
    """An end that is null holds anything."""
    return bool((interval["low"] or 0) <= truth <= (interval["high"] or math.inf))


def span(interval: Any) -> float:
    return float(interval["high"] / interval["low"]) if interval["value"] else math.inf


def log(**facts: Any) -> None:
    print(json.dumps(facts, ensure_ascii=False), file=sys.stderr, flush=True)


def chosen(kinds: list[str]) -> list[str]:
    return sys.argv[5].split(",") if len(sys.argv) > 5 else kinds


def print_row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def spread(random: np.random.Generator, low: float, high: float) -> float:
    return float(f"{low * (high / low) ** random.random():.3g}")


def power(sets: int, seed: int) -> None:
    print_row(f"{sets} sets", "memory is found", "the widest interval, as a factor")
    for mu, swimmer in [(0.1, []), (1, []), (0.3, STEERING)]:
        fits = []
        for own in range(seed, seed + sets):
            tracks = DROPWAKE.crowd(f"--mu={mu}", *swimmer, droplets=30, box=120, duration=30, seed=own)
            fits.append(DROPWAKE.fit(filmed(tracks, own), ONLY_RESPONSE))
        found = sum(fit["memory_p_value"] <= 0.05 for fit in fits)
        print_row(
            f"μ = {mu} {' '.join(swimmer)}", found, f"{max(span(fit['response']['mu']) for fit in fits):.2f}"
        )


def no_trail(sets: int, seed: int) -> None:
    print_row(f"{sets} sets with no trail", "memory is found at the 5% level")
    for kind in chosen(NO_TRAIL):
        seeds = range(seed, seed + sets)
        fits = [DROPWAKE.fit(filmed(with_no_trail(kind, own), own), ONLY_RESPONSE) for own in seeds]
        log(kind=kind, scores=[round(fit["memory_score"], 1) for fit in fits])
        print_row(kind, sum(fit["memory_p_value"] <= 0.05 for fit in fits))


def any_recording(seed: int) -> tuple[list[str], float, Tracks, float]:
    """Its kinds, its μ, its tracks as they were seen, and the time of a frame."""
    random = np.random.default_rng(seed)
    mu, speed = spread(random, 0.05, 2), spread(random, 4, 8)
    motor = ["the paper's droplet", "a motor that is pushed", "a motor that steers"][seed % 3]
    nu = DROPWAKE.nu(mu, speed)
    own = [f"--propulsion={speed}", f"--tau={spread(random, 2, 8)}"]
    swimmer = {
        "the paper's droplet": [f"--nu={nu}"],
        "a motor that is pushed": [f"--nu={nu / 2}", f"--propulsion={speed / 2}", own[1]],
        "a motor that steers": ["--nu=0", *own, f"--steering={nu * spread(random, 0.5, 1.2)}"],
    }[motor]
    walls = ["a box", "a round dish", "a cropped view", "a box", "a dish with pillars"][seed % 5]
    side = spread(random, 60, 110)
    droplets = max(8, round(side**2 * spread(random, 0.0015, 0.005)))
    frame = float(random.choice([0.05, 0.1, 0.2]))
    timing: dict[str, Any] = {
        "seed": seed,
        "duration": spread(random, 20, 50),
        "unseen": spread(random, 4, 20),
        "frame": frame,
    }
    if "dish" in walls:
        places = (np.indices((4, 4)).reshape(2, -1).T - 1.5 + random.uniform(-0.2, 0.2, (16, 2))) * side / 5.5
        pillars = "".join(f" - disc({x:.1f},{y:.1f},2.5)" for x, y in places) if "pillars" in walls else ""
        dish = [f"--arena=disc(0,0,{side / 2}){pillars}", "--clearance=1", f"--droplets={droplets}"]
        tracks = DROPWAKE.tracks(*dish, f"--mu={mu}", *swimmer, "--trajectories=1", **timing)
    else:
        tracks = DROPWAKE.crowd(f"--mu={mu}", *swimmer, droplets=droplets, box=side, **timing)
    if walls == "a cropped view":
        tracks[np.abs(tracks).max(axis=2) > 0.4 * side] = np.nan
    seen = filmed(tracks, seed, error=random.uniform(0, 0.1), missed=random.choice([0, 0.02, 0.1]))
    return [motor, walls, "all"], mu, seen, frame


def coverage(sets: int, seed: int) -> None:
    results: dict[str, list[tuple[Any, float]]] = defaultdict(list)
    for own in range(seed, seed + sets):
        kinds, mu, seen, frame = any_recording(own)
        try:
            fit = DROPWAKE.fit(seen, ONLY_RESPONSE, frame=frame)
        except RuntimeError as refusal:
            # Motors can stick to a wall that the view leaves out.
            log(seed=own, kinds=kinds, refusal=str(refusal))
            continue
        log(seed=own, kinds=kinds, truth=mu, frame=frame, score=fit["memory_score"], response=fit["response"])
        for kind in kinds:
            results[kind].append((fit["response"]["mu"], mu))
    print_row("", "sets", "with a bound on μ", "of which cover it", "median of the value over the truth")
    for kind, found in sorted(results.items()):
        offered = [(interval, mu) for interval, mu in found if interval["low"] or interval["high"]]
        covered = sum(covers(*each) for each in offered) / len(offered)
        bias = np.median([interval["value"] / mu for interval, mu in offered if interval["value"]])
        print_row(kind, len(found), len(offered), f"{covered:.0%}", f"{bias:.2f}")


def lone(*flags: Any, seed: int) -> Tracks:
    return DROPWAKE.tracks(*flags, "--trajectories=48", duration=25, seed=seed)


def unequal(mu: float, seed: int) -> Tracks:
    nus = DROPWAKE.nu(mu) * np.clip(np.random.default_rng(seed).normal(1, 0.2, 48), 0.4, 1.6)
    sweep = lone(f"--mu={mu}", f"--nu={','.join(map(str, nus))}", seed=seed)
    # The points of a sweep share their noise, so each gives another of its trajectories.
    return sweep[:, :: len(nus) + 1]


def smoothed(mu: float, seed: int) -> Tracks:
    seen = filmed(lone(f"--mu={mu}", seed=seed), seed)
    return np.array(np.lib.stride_tricks.sliding_window_view(seen, 3 + 2 * (seed % 2), axis=0).mean(axis=-1))


# Each makes the tracks of a μ and a seed.
NEARBY: dict[str, Callable[[float, int], Tracks]] = {
    "deep": lambda mu, seed: lone(f"--mu={mu}", "--chemical-dimensions=3", seed=seed),
    "decay": lambda mu, seed: lone(f"--mu={mu}", f"--decay={[0.1, 0.3][seed % 2]}", seed=seed),
    "crowd": lambda mu, seed: DROPWAKE.crowd(
        f"--mu={mu}", "--boundary=periodic", droplets=30, box=150, duration=8, seed=seed
    ),
    "unequal": unequal,
    "fading": lambda mu, seed: changing_droplets(mu, DROPWAKE.nu(mu), 0.3, 0.0, seed),
    "current": lambda mu, seed: changing_droplets(mu, DROPWAKE.nu(mu), 0.0, [0.3, 0.9][seed % 2], seed),
    "smoothed": smoothed,
    "walls": lambda mu, seed: lone(
        f"--mu={mu}", "--model=grid", "--stencil=wide", f"--box={[40, 60][seed % 2]}", seed=seed
    ),
}


def nearby(sets: int, seed: int) -> None:
    print_row(f"{sets} sets", "rejected", "μ has a value", "an interval excludes the true μ")
    for kind in chosen(list(NEARBY)):
        rejected = offered = wrong = 0
        for own in range(seed, seed + sets):
            mu = [0.1, 0.3, 1][own % 3]
            tracks, began = NEARBY[kind](mu, own), time.perf_counter()
            fit = DROPWAKE.fit(filmed(tracks, own, error=0.02 * (kind != "smoothed")))
            found = fit["parameters"]["mu"]
            facts = {key: fit[key] for key in ("fit_p_value", "memory_score", "mu_in_3d", "answers")}
            log(kind=kind, seed=own, truth=mu, mu=found, seconds=time.perf_counter() - began, **facts)
            rejected += fit["rejected"]
            offered += found["value"] is not None
            wrong += not covers(found, mu)
        print_row(kind, rejected, offered, wrong)


def plan(sets: int, seed: int) -> None:
    """The median standard error of ln μ, for recordings of several droplets in a box."""
    print_row("droplets", "box", "radii swum", "radii a frame", "μ = 0.1", "1")
    for droplets, box, duration, frame in [
        (5, 50, 15, 0.1),
        (10, 150, 30, 0.1),
        (10, 70, 30, 0.1),
        (30, 120, 10, 0.1),
        (30, 120, 30, 0.4),
        (30, 120, 30, 0.1),
        (100, 200, 30, 0.1),
    ]:
        cells = []
        for mu in (0.1, 1):
            spans = []
            for own in range(seed, seed + sets):
                tracks = DROPWAKE.crowd(
                    f"--mu={mu}", droplets=droplets, box=box, duration=duration, frame=frame, seed=own
                )
                spans.append(
                    span(DROPWAKE.fit(filmed(tracks, own), ONLY_RESPONSE, frame=frame)["response"]["mu"])
                )
            cells.append(f"{math.log(np.median(spans)) / 3.92:.2f}")
        print_row(droplets, box, 6 * duration, f"{6 * frame:.1f}", *cells)


def measured(*words: Any) -> tuple[float, float]:
    """The seconds and the MiB that a command takes."""
    began = time.perf_counter()
    child = subprocess.Popen(
        [DROPWAKE.binary, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, words
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def cost(_: int, seed: int) -> None:
    one = DROPWAKE.crowd("--mu=0.3", droplets=30, box=120, duration=33.3, seed=seed)
    side_by_side = [one + 120 * np.array(divmod(copy, 10)) for copy in range(100)]
    long = DROPWAKE.crowd("--mu=0.3", droplets=30, box=120, duration=3333, seed=seed)
    with tempfile.TemporaryDirectory() as folder:
        run, table = Path(folder) / "run.h5", Path(folder) / "tracks.csv"
        unit = min(measured("run", "--backend=cpu", "-o", run, "--overwrite")[0] for _ in range(3))
        print_row("droplets", "frames", f"time, in default runs of {unit:.2f} s", "MiB")
        for tracks in [one, np.concatenate(side_by_side[:10], 1), np.concatenate(side_by_side, 1), long]:
            write_table(table, filmed(tracks, seed))
            seconds, memory = measured("fit", table, "--radius=1", "--frame-time=0.1", ONLY_RESPONSE)
            print_row(tracks.shape[1], len(tracks), f"{seconds / unit:.1f}", f"{memory:.0f}")


PARTS = {
    "power": (power, 25),
    "no-trail": (no_trail, 100),
    "coverage": (coverage, 330),
    "nearby": (nearby, 25),
    "plan": (plan, 3),
    "cost": (cost, 1),
}

if __name__ == "__main__":
    for name in sys.argv[2:3] or PARTS:
        part, usual_sets = PARTS[name]
        part(int(sys.argv[3]) if len(sys.argv) > 3 else usual_sets, 1000 * int((sys.argv[4:5] or ["1"])[0]))
