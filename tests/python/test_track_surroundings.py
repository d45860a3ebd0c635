"""What is not swimming: stuck tracks, a dish that turns, walls, and the edge of the view."""

import numpy as np
import pandas as pd
import pytest
from findings import advice, is_right_or_withheld, is_within_errors, kinds, only_finding
from swimmers import centred, disc, rectangle, spots, swim, within_walls


def wobbling(random, frames, tracks, memory, size):
    kicks = pd.DataFrame(random.normal(0, 1, (frames + 100, 2 * tracks))).ewm(alpha=1 - memory).mean()
    wobble = kicks.to_numpy()[100:].reshape(frames, tracks, 2)
    return size * wobble / wobble.std() + random.uniform(200, 800, (tracks, 2))


@pytest.mark.parametrize(
    ("speed", "seen", "count", "memory"),
    [(5, 30, 8, 0.9), (5, 30, 60, 0.98), (5, 300, 4, 0.7), (0, 300, 4, 0.8)],
)
def test_stuck_tracks_that_wobble_and_outlast_the_swimmers(analyse, speed, seen, count, memory):
    random = np.random.default_rng(1)
    moving, stuck = swim(random, 300, 20, speed), wobbling(random, 300, count, memory, 0.1)
    moving[seen:] = np.nan
    stuck[150:, 0] += 0.3 * (speed > 0)
    finding = only_finding(analyse(np.hstack([moving, stuck])), "immobile")
    assert finding["tracks"] == [str(20 + index) for index in range(count)]
    assert kinds(analyse(np.hstack([moving, stuck]), advice(finding))) == []


def turned(positions, angles, centre):
    places = (positions - centre) @ [1, 1j] * np.exp(1j * angles)[:, None]
    return np.stack([places.real, places.imag], axis=-1) + centre


@pytest.mark.parametrize(("angle", "centre"), [(0.002, (500, 500)), (-0.05, (400, 550)), (0.0005, (-500, 0))])
def test_a_dish_that_turns_is_a_drift(analyse, angle, centre):
    seen = turned(swim(np.random.default_rng(2), 300, 30), angle * np.arange(300), np.array(centre))
    finding = only_finding(analyse(seen), "drift")
    assert "rotation" in finding["message"]
    mended = analyse(seen, advice(finding))
    assert kinds(mended) == []
    assert is_within_errors(mended, "speed_fit", 5) and is_within_errors(mended, "tau_calibrated", 1)


def test_swimmers_that_each_circle_are_no_drift(analyse):
    random = np.random.default_rng(3)
    steps = turned(np.diff(swim(random, 300, 30, tau=3), axis=0), 0.05 * np.arange(299), np.zeros(2))
    assert "drift" not in kinds(analyse(centred(steps.cumsum(axis=0), random, 100)))


ARENAS = {
    "dish": (disc(25), {}),
    "one long track": (disc(25), {"tracks": 1, "frames": 12000}),
    "box, from its centre": (rectangle(40, 40), {"spread": 0}),
    "channel": (rectangle(1e6, 20), {"spread": 100}),
    "short tracks": (disc(50), {"spread": 45, "frames": 100, "tracks": 60}),
}


@pytest.mark.parametrize("name", ARENAS)
def test_walls_are_found_and_what_they_spoil_is_withheld(analyse, name):
    inside, options = ARENAS[name]
    result = analyse(within_walls(np.random.default_rng(4), inside, **options))
    assert "wall" in only_finding(result, "confined")["message"]
    group = result["groups"][0]
    assert group["tau_calibrated"] is None and group["diffusivity"] is None
    # Sliding along the wall would take a tenth or more off the speed. The interior gives it to 2%.
    assert group["speed_fit"] == pytest.approx(5, rel=0.05)


def test_each_track_in_a_well_of_its_own(analyse):
    wells = within_walls(np.random.default_rng(5), disc(15), 600) + 50 * np.indices((4, 4)).reshape(2, -1).T
    result = analyse(wells)
    assert "separate regions" in only_finding(result, "confined")["message"]
    assert result["groups"][0]["tau_calibrated"] is None and is_within_errors(result, "speed_fit", 5)


def test_a_wall_that_few_tracks_reach_leaves_tau(analyse):
    result = analyse(within_walls(np.random.default_rng(6), rectangle(500, 500), 400, 150, 250, tau=1))
    assert kinds(result) == ["confined"]
    assert is_within_errors(result, "tau_calibrated", 1) and is_within_errors(result, "speed_fit", 5)


@pytest.mark.parametrize(("side", "flow"), [(60, 0), (120, 0), (100, 4)])
def test_a_cropped_view(analyse, side, flow):
    random = np.random.default_rng(7)
    positions = centred(swim(random, 400, 250, tau=2), random, 150)
    positions[..., 0] += flow * 0.1 * (np.arange(400)[:, None] - 200)
    table = spots(np.where((np.abs(positions) < side / 2).all(axis=-1, keepdims=True), positions, np.nan))
    # A droplet that comes back gets a new id.
    table.particle = (table.frame.diff().ne(1) | table.particle.diff().ne(0)).cumsum()
    result = analyse(table, "--frame-time 0.1" + " --subtract-drift" * (flow > 0))
    assert "edge of a view" in result["quality"]["findings"][-1]["message"]
    assert is_within_errors(result, "speed_fit", 5)
    assert is_right_or_withheld(result, "tau_calibrated", 2) and result["groups"][0]["diffusivity"] is None


def test_the_report_draws_the_boundary(dropwake, tmp_path):
    np.save(tmp_path / "dish.npy", within_walls(np.random.default_rng(8), disc(25), 600))
    dropwake("analyze dish.npy --frame-time 0.1 --figures figures")
    drawn = pd.read_csv(tmp_path / "figures/quality.csv")
    boundary = drawn[drawn.series == "the boundary found"].dropna(subset=["x"])
    # Its 32 sides put the corners 0.5% out, and the tracking error adds as much.
    assert np.hypot(boundary.x, boundary.y).to_numpy() == pytest.approx(25, rel=0.02) and len(boundary) > 30


def test_the_advised_step_cuts_a_slow_track_that_jumps_among_fast_ones(analyse):
    random = np.random.default_rng(9)
    positions = np.hstack([swim(random, tracks=30, speed=1, noise=0.05), swim(random, tracks=1, speed=30)])
    positions[100:, 0] += [2, 0]
    finding = next(found for found in analyse(positions)["quality"]["findings"] if found["kind"] == "jump")
    assert "jump" not in kinds(analyse(positions, advice(finding)))


def test_whole_pixels_in_a_dish_that_turns_are_checked_as_they_were_seen(analyse):
    dish = within_walls(np.random.default_rng(10), disc(60), 600, spread=50, noise=0.05)
    seen = np.round(4 * turned(dish, 0.01 * np.arange(600), np.zeros(2)))
    assert kinds(analyse(seen)) == ["drift", "confined"]
    assert kinds(analyse(seen, "--frame-time 0.1 --subtract-drift")) == ["confined"]


@pytest.mark.parametrize(("shift", "angle"), [(0.05, 0), (0.3, 0), (0, 0.003)])
def test_stuck_tracks_that_move_with_the_dish(analyse, shift, angle):
    random, frames = np.random.default_rng(11), np.arange(300)
    both = np.hstack([swim(random, 300, 20), wobbling(random, 300, 10, 0.5, 0.05)])
    seen = turned(both, angle * frames, np.array([500, 500])) + shift * frames[:, None, None]
    assert analyse(seen)["quality"]["findings"][0]["tracks"] == [str(track) for track in range(20, 30)]
    mended = analyse(seen, "--frame-time 0.1 --drop-immobile --subtract-drift")
    assert kinds(mended) == [] and is_within_errors(mended, "speed_fit", 5)


@pytest.mark.parametrize("case", ["on a moving stage", "two dishes", "broken ids", "one outside"])
def test_the_boundary_follows_the_walls(analyse, case):
    dish = within_walls(np.random.default_rng(12), disc(20), 600, 20, spread=14)
    if case == "on a moving stage":
        dish[..., 0] += 0.05 * np.arange(600)[:, None]
    elif case == "one outside":
        dish[:, :1] = centred(swim(np.random.default_rng(1), 600, 1, tau=2), np.random.default_rng(2), 30)
    else:
        dish[..., 0] += 45 * (np.arange(20) % (2 if case == "two dishes" else 20))
    table = spots(dish)
    if case == "broken ids":
        table.particle += 20 * (table.frame // 200)
    result = analyse(table, "--frame-time 0.1" + " --subtract-drift" * (case == "on a moving stage"))
    assert kinds(result) == ["confined"] and result["groups"][0]["tau_calibrated"] is None
    assert is_right_or_withheld(result, "speed_fit", 5)


def test_a_large_tracking_error_is_no_wall(analyse):
    random = np.random.default_rng(13)
    for _ in range(4):
        assert kinds(analyse(swim(random, 200, 40, speed=0) + random.normal(0, 0.5, (200, 40, 2)))) == []


def test_a_recording_of_one_track_keeps_its_drift(analyse):
    table = spots(swim(np.random.default_rng(14), tracks=31) + 0.4 * np.arange(200)[:, None, None])
    table["movie"] = np.where(table.particle < 30, "many", "lone")
    mended = analyse(table, advice(only_finding(analyse(table), "drift")))
    assert kinds(mended) == [] and any("keeps its drift" in warning for warning in mended["warnings"])
