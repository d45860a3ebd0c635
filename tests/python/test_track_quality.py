"""A tracker's mistakes are named and mended, and clean tracks draw no finding."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from findings import advice, msd, only_finding
from swimmers import SUBSTEPS, spots, swim, with_gaps


def clean_ensemble(seed):
    random = np.random.default_rng(seed)
    frames, tracks = (int(np.exp(random.uniform(*np.log(ends)))) for ends in ((15, 500), (1, 80)))
    speed = [5.0, 0.0, 5.0, 5 * random.lognormal(0, 0.3, tracks)][seed % 4]
    tau, noise = 10 ** random.uniform(-0.7, 1), 10 ** random.uniform(-2, 0.3)
    positions = swim(random, frames, tracks, speed, tau, noise, tumbles=seed % 4 == 2)
    positions += random.normal(0, random.choice([0, 0.02, 0.1]), positions.shape)
    if seed % 3 == 0:
        positions = with_gaps(random, positions, random.choice([0, 0.02, 0.15]))
    # Whole pixels, with a few to a step.
    return np.round(10 * positions) if seed % 5 == 0 else positions


def test_clean_tracks_raise_under_two_per_cent_of_false_alarms(analyse):
    """Active Brownian, Brownian, run-and-tumble and unequal swimmers, in turn."""

    def alarms(seed):
        findings = analyse(clean_ensemble(seed), name=seed)["quality"]["findings"]
        return [(seed, finding["kind"]) for finding in findings]

    with ThreadPoolExecutor(2) as pool:
        raised = [found for found in pool.map(alarms, range(400)) if found]
    print(f"{len(raised)} of 400: {raised}")
    assert len(raised) < 0.02 * 400


@pytest.mark.parametrize("count", [1, 4, 100])
@pytest.mark.parametrize(("speed", "jitter", "noise"), [(5, 0, 0), (5, 0.1, 0), (5, 0, 0.05), (0, 0.05, 0)])
def test_tracks_that_do_not_move(analyse, count, speed, jitter, noise):
    if noise and count > 20:
        count = 20
    random = np.random.default_rng(count)
    moving, stuck = swim(random, speed=speed), swim(random, tracks=count, speed=0, noise=noise)
    mixed = np.hstack([moving, stuck + random.normal(0, jitter, stuck.shape)])
    finding = only_finding(analyse(mixed), "immobile")
    assert finding["tracks"] == [str(12 + index) for index in range(count)]
    assert analyse(mixed, advice(finding))["groups"] == analyse(moving)["groups"]


@pytest.mark.parametrize(("value", "share", "run"), [(0, 0.002, 1), (-1, 0.3, 1), (9999, 0.01, 12)])
def test_placeholders(analyse, value, share, run):
    random = np.random.default_rng(1)
    table = spots(swim(random))
    lost = np.repeat(random.random(len(table) // run) < share, run)
    dirty = table.copy()
    dirty.loc[lost, ["x", "y"]] = value
    finding = only_finding(analyse(dirty), "placeholder")
    assert finding["lines"] and lost[np.array(finding["lines"]) - 2].all()
    mended = analyse(dirty, advice(finding))
    assert mended["quality"]["findings"] == []
    assert msd(mended)[0] == pytest.approx(msd(analyse(table[~lost]))[0], rel=1e-12)


@pytest.mark.parametrize("sides", [(60, 60), (25, 40)])
def test_periodic_wrapping(analyse, sides):
    positions = swim(np.random.default_rng(2))
    said = only_finding(analyse(positions % sides), "wrapping")["message"]
    guessed = np.array(re.search(r"about ([\d.,]+),", said)[1].split(","), dtype=float)
    assert guessed == pytest.approx(np.unique(sides), rel=0.02)
    mended = analyse(positions % sides, "--frame-time 0.1 --unwrap {},{}".format(*sides))
    assert msd(mended) == pytest.approx(msd(analyse(positions)), rel=1e-9)


@pytest.mark.parametrize(("gap", "kind"), [(0, "jump"), (3, "jump"), (900, "long_gap")])
def test_two_particles_under_one_id(analyse, gap, kind):
    table = spots(swim(np.random.default_rng(3)))
    joined = table.copy()
    joined.loc[table.particle == 5, ["particle", "frame"]] += [-1, 200 + gap]
    finding = only_finding(analyse(joined), kind)
    assert (finding["tracks"], finding["lines"]) == (["4"], [5 * 200 + 2])
    assert msd(analyse(joined, advice(finding))) == pytest.approx(msd(analyse(table)), rel=1e-12)


@pytest.mark.parametrize("speed", [0, 5])
def test_a_drift_that_is_steady_or_not(analyse, speed):
    random = np.random.default_rng(4)
    positions, time = swim(random, tracks=30, speed=speed), 0.1 * np.arange(200)[:, None, None]
    for drift in (time * [0.4 + speed / 2, 0], (1 + speed) * np.sin(time * [np.pi / 2, np.pi])):
        finding = only_finding(analyse(positions + drift), "drift")
        assert analyse(positions + drift, advice(finding))["quality"]["findings"] == []
    steady = analyse(positions + time * [9, 0], "--frame-time 0.1 --units mm,s")
    assert ") mm/s" in only_finding(steady, "drift")["message"]


@pytest.mark.parametrize("exposure", [0.5, 1])
def test_motion_blur(analyse, exposure):
    blurred = swim(np.random.default_rng(5), tracks=100, exposure=int(exposure * SUBSTEPS))
    unaware = analyse(blurred)
    assert "--exposure" in only_finding(unaware, "blur")["message"]
    assert unaware["groups"][0]["epsilon_fit"] is None
    aware = analyse(
        blurred + np.random.default_rng(6).normal(0, 0.05, blurred.shape),
        f"--frame-time 0.1 --exposure {exposure / 10}",
    )["groups"][0]
    for key, truth in (("epsilon_fit", 0.5), ("speed_fit", 5)):
        assert abs(aware[key] - truth) < 3 * aware[f"{key}_error"] < 0.2 * truth


def test_units_are_converted_or_their_conflict_is_named(analyse):
    table = spots(swim(np.random.default_rng(7)))
    plain = analyse(table)
    table.frame *= 100
    labelled = table.rename(columns={"frame": "time (ms)", "x": "x (mm)", "y": "y (mm)"})
    for flags in ("--units µm,s", "--units µm,s --frame-time 0.1"):
        converted = analyse(labelled, flags)
        assert converted["groups"][0]["lag"] == plain["groups"][0]["lag"] and converted["warnings"] == []
        assert msd(converted) == pytest.approx(1e6 * msd(plain))
    in_pixels = table.rename(columns={"x": "x (px)", "y": "y (px)"})
    assert (
        "--pixel-size" in only_finding(analyse(in_pixels, "--units µm,s --frame-time 1"), "units")["message"]
    )
    assert "--frame-time" in only_finding(analyse(table, "--units µm,s"), "units")["message"]


@pytest.mark.parametrize("wander", [0, 0.3])
def test_a_noise_that_the_frames_do_not_resolve_is_withheld(analyse, wander):
    """Nearly straight swimmers in whole pixels. A speed that wanders is not the ABP's law."""
    random = np.random.default_rng(8)
    steps = np.diff(swim(random, 400, 60, speed=40, tau=30, noise=0.01), axis=0)
    steps *= 1 + wander * np.sin(np.arange(399)[:, None, None] / 8 + random.uniform(0, 7, (60, 1)))
    result = analyse(np.round(steps.cumsum(axis=0)), "--frame-time 0.1 --radius 17")
    assert "do not resolve" in result["groups"][0]["reasons"]["epsilon_fit"]
    assert result["groups"][0]["speed_fit"] == pytest.approx(40, rel=0.05)
    assert [result["model_units"][key] for key in ("time_scale", "speed", "epsilon")] == [None] * 3
