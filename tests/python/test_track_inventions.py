"""Points that were never measured are named, what they spoil is withheld, and the advice mends it."""

import numpy as np
import pandas as pd
import pytest
from findings import advice, is_right_or_withheld, is_within_errors, kinds, msd, only_finding
from swimmers import spots, swim


def assert_withheld(result, flag):
    group = result["groups"][0]
    for key in ("speed_fit", "epsilon_fit", "tau_calibrated"):
        assert group[key] is None and flag in group["reasons"][key]


def stored_at(positions, camera, stored, phase=0):
    return positions[(np.arange(len(positions) * stored // camera - 1) * camera + phase) // stored]


@pytest.mark.parametrize(
    ("camera", "stored", "tracks", "pixel"),
    [(25, 30, 12, 0), (24, 30, 1, 0), (10, 30, 3, 0), (25, 60, 12, 0), (25, 30, 12, 0.05), (25, 30, 30, 0.4)],
)
def test_a_movie_saved_at_another_rate(analyse, camera, stored, tracks, pixel):
    real = swim(np.random.default_rng(1), 300, tracks)
    real = np.round(real / pixel) * pixel if pixel else real
    unaware = analyse(stored_at(real, camera, stored), f"--frame-time 1/{stored}")
    assert "restores the camera's clock" in only_finding(unaware, "repeated")["message"]
    assert_withheld(unaware, "--drop-repeats")
    mended = analyse(stored_at(real, camera, stored), f"--frame-time 1/{stored} --drop-repeats")
    assert kinds(mended) == []
    # The rhythm is counted over 300 frames, and the last of them may be lost.
    assert mended["groups"][0]["frame_time"] == pytest.approx(1 / camera, rel=0.004)
    assert msd(mended) == pytest.approx(msd(analyse(real)), rel=0.01)


def test_copies_of_a_frame_that_compression_changed(analyse):
    random = np.random.default_rng(2)
    stored = stored_at(swim(random, 300), 25, 30)
    stored = stored + random.normal(0, 0.01, stored.shape)
    only_finding(analyse(stored), "repeated")
    assert analyse(stored, "--frame-time 1/12 --drop-repeats")["groups"][0]["frame_time"] == 0.1


def test_tracks_from_movies_of_their_own(analyse):
    real = swim(np.random.default_rng(3), 300, 6)
    stored = np.stack([stored_at(real[:, track], 25, 30, 5 * track) for track in range(6)], axis=1)
    assert msd(analyse(stored, advice(only_finding(analyse(stored), "repeated")))) == pytest.approx(
        msd(analyse(real)), rel=0.01
    )


def lost_in_runs(random, shape, share, longest):
    lost = np.zeros(shape, bool)
    for frame, track in np.argwhere(random.random(shape) < share):
        lost[frame : frame + random.integers(1, longest + 1), track] = True
    lost[[0, -1]] = False
    return lost


def with_lost(positions, lost, fill):
    gapped = np.where(lost[..., None], np.nan, positions)
    return gapped, fill(pd.DataFrame(gapped.reshape(len(gapped), -1))).to_numpy().reshape(gapped.shape)


@pytest.mark.parametrize(
    ("speed", "share", "longest", "together"),
    [(5, 0.03, 6, False), (0, 0.05, 1, False), (5, 0.001, 40, False), (5, 0.05, 2, True)],
)
def test_positions_that_were_held(analyse, speed, share, longest, together):
    random = np.random.default_rng(4)
    lost = lost_in_runs(random, (300, 1 if together else 12), share, longest)
    gapped, held = with_lost(swim(random, 300, speed=speed).round(4), lost, pd.DataFrame.ffill)
    unaware = analyse(held)
    assert_withheld(unaware, "--drop-repeats")
    mended = analyse(held, advice(only_finding(unaware, "repeated")))
    assert kinds(mended) == [] and mended["groups"] == analyse(gapped)["groups"]


def test_a_position_held_to_the_end_of_the_movie(analyse):
    positions = swim(np.random.default_rng(5))
    positions[120:, 3] = positions[120, 3]
    mended = analyse(positions, advice(only_finding(analyse(positions), "repeated")))
    assert mended["quality"]["points"] == 12 * 200 - 79 and kinds(mended) == []


@pytest.mark.parametrize(
    ("speed", "share", "longest", "before", "after"),
    [(5, 0.04, 8, 9, 3), (5, 0.02, 1, 2, 2), (0, 0.05, 4, 4, 4), (5, 0.05, 5, 1, 6)],
)
def test_gaps_that_were_filled_in(analyse, speed, share, longest, before, after):
    """`before` and `after` are the decimals that are kept on each side of the filling."""
    random = np.random.default_rng(6)
    real = swim(random, 300, 24, speed).round(before)
    gapped, filled = with_lost(
        real, lost_in_runs(random, (300, 24), share, longest), pd.DataFrame.interpolate
    )
    unaware = analyse(filled.round(after))
    assert_withheld(unaware, "--drop-interpolated")
    mended = analyse(filled.round(after), advice(only_finding(unaware, "interpolated")))
    # One measured point in a hundred at most is on a line by chance, and goes too.
    assert kinds(mended) == [] and msd(mended) == pytest.approx(msd(analyse(gapped)), rel=0.01)


def test_whole_pixels_among_a_few_finer_points_are_no_fault(analyse):
    random = np.random.default_rng(7)
    real = 4 * swim(random, 300, 20, noise=0.05)
    assert kinds(analyse(np.where(random.random((300, 20, 1)) < 0.03, real, real.round()))) == []


def convolved(weights):
    return lambda raw: np.apply_along_axis(np.convolve, 0, raw, weights / np.sum(weights), "valid")


def savitzky_golay(half):
    powers = np.vander(np.arange(-half, half + 1), 3)
    return convolved(np.linalg.pinv(powers)[-1])


def kalman(gain):
    """The steady filter for a constant velocity."""

    def filtered(raw):
        place, velocity, path = raw[0], raw[1] - raw[0], []
        for seen in raw[1:]:
            surprise = seen - place - velocity
            place = place + velocity + gain * surprise
            velocity = velocity + (4 - 2 * gain - 4 * np.sqrt(1 - gain)) * surprise
            path.append(place)
        return np.array(path[10:])

    return filtered


FILTERS = {
    "mean of 3": convolved(np.ones(3)),
    "mean of 9": convolved(np.ones(9)),
    "Gaussian": convolved(np.exp(-(np.arange(-4, 5) ** 2) / 2)),
    "wide Gaussian": convolved(np.exp(-(np.arange(-24, 25) ** 2) / 72)),
    "Savitzky-Golay 7": savitzky_golay(3),
    "Savitzky-Golay 21": savitzky_golay(10),
    "median of 5": lambda raw: np.median(np.lib.stride_tricks.sliding_window_view(raw, 5, axis=0), axis=-1),
    "Kalman 0.6": kalman(0.6),
    "Kalman 0.92": kalman(0.92),
}


@pytest.mark.parametrize("name", FILTERS)
def test_smoothed_tracks_are_not_taken_for_blur(analyse, name):
    random = np.random.default_rng(8)
    raw = swim(random, 250, 48, tau=2)
    smooth = spots(FILTERS[name](raw + random.normal(0, 0.02, raw.shape)))
    for flags in ("--frame-time 0.1", "--frame-time 0.1 --exposure 0.1"):
        result = analyse(smooth, flags)
        only_finding(result, "smoothed")
        assert "smoothed" in result["groups"][0]["reasons"]["epsilon_fit"]
        assert is_right_or_withheld(result, "speed_fit", 5) and is_right_or_withheld(
            result, "tau_calibrated", 2
        )
    assert name != "mean of 3" or is_within_errors(result, "speed_fit", 5)


def test_a_fit_gives_no_parameter_until_the_points_are_left_out(dropwake, tmp_path):
    random = np.random.default_rng(9)
    _, filled = with_lost(
        swim(random, 100, 8), lost_in_runs(random, (100, 8), 0.05, 5), pd.DataFrame.interpolate
    )
    np.save(tmp_path / "filled.npy", filled)
    said = dropwake("fit filled.npy --frame-time 0.1 --radius 1").stdout
    assert "The tracks cannot tell" in said and "--drop-interpolated" in said and "95% intervals" not in said


def test_tracks_that_were_filled_in_to_a_finer_clock(analyse):
    real = swim(np.random.default_rng(10), 300, 20)
    fine = np.apply_along_axis(lambda track: np.interp(np.arange(897) / 3, np.arange(300), track), 0, real)
    only_finding(analyse(fine.round(4), "--frame-time 1/30"), "interpolated")
    mended = analyse(fine.round(4), "--frame-time 1/30 --drop-interpolated")
    assert kinds(mended) == [] and mended["groups"][0]["frame_time"] == pytest.approx(0.1)
    assert is_within_errors(mended, "speed_fit", 5) and is_within_errors(mended, "epsilon_fit", 0.5)


@pytest.mark.parametrize("case", ["short", "no rhythm", "also filled in", "also held"])
def test_the_clock_is_restored_where_its_rhythm_is_hard_to_see(analyse, case):
    random = np.random.default_rng(11)
    real = swim(random, 30, 200) if case == "short" else swim(random, 300, 30)
    stored = stored_at(real, 25, 30)
    if case == "no rhythm":
        stored = real[np.sort(np.r_[:300, random.choice(300, 60, replace=False)])]
    elif case != "short":
        fill = pd.DataFrame.ffill if case == "also held" else pd.DataFrame.interpolate
        _, stored = with_lost(stored, lost_in_runs(random, stored.shape[:2], 0.05, 4), fill)
    flags = "--frame-time 1/12 --drop-repeats" + " --drop-interpolated" * (case == "also filled in")
    mended = analyse(stored, flags)
    assert kinds(mended) == [] and mended["groups"][0]["frame_time"] == pytest.approx(0.1, rel=0.004)
    assert is_within_errors(mended, "speed_fit", 5) and is_right_or_withheld(mended, "epsilon_fit", 0.5)


@pytest.mark.parametrize(("noise", "pixel"), [(1e-4, 0.01), (0.01, 0.05)])
def test_rounded_tracks_with_little_noise_are_no_fault(analyse, noise, pixel):
    random = np.random.default_rng(12)
    for _ in range(4):
        assert kinds(analyse(np.round(swim(random, tracks=20, tau=3, noise=noise) / pixel))) == []


def test_a_gap_of_any_length_takes_no_memory(analyse):
    table = spots(swim(np.random.default_rng(13), 40, 6))
    table.loc[table.frame >= 20, "frame"] += 8 * 10**15
    result = analyse(table)
    assert kinds(analyse(table, advice(only_finding(result, "long_gap")))) == []
