"""`field` against the integral that defines it, `plot`, `open` with dask, and the conversion of units."""

import dask.array
import dropwake as dw
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy.special import ndtr
from shell import ROOT

RUN = {"backend": "cpu", "seed": 1, "trajectories": 1}


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    plt.close("all")


def total(field):
    return float(field.sum()) * float(field.x[1] - field.x[0]) ** 2


def exact_field(run, x, y):
    """c = s ∫ exp(−|y − Y(u)|²/2b − k(t − u))/b^(d/2) du, by the trapezoid rule over every step."""
    point = run.isel(droplet=0)
    age = run.time[-1] - run.time
    variance = 1 + 2 * point.mu * age
    along, up = (point.position.sel(axis=axis, drop=True) for axis in "xy")
    heights = [up, -up] if "wall = true" in run.attrs["config"] else [up]
    puffs = sum(np.exp(-((x - along) ** 2 + (y - height) ** 2) / (2 * variance)) for height in heights)
    fading = np.exp(-point.decay * age) / variance ** (point.chemical_dimensions / 2)
    return (point.source * puffs * fading).integrate("time").transpose("y", "x")


@pytest.mark.parametrize(
    "model",
    [
        {"mu": 0.01},
        {"mu": 20},
        {"mu": 1, "decay": 0.5, "chemical_dimensions": 3},
        {"mu": 0.3, "wall": True, "start": (0, 2), "gravity": 2},
    ],
)
def test_the_trail_models_field_is_the_integral_over_every_step(model):
    every_step = dw.simulate(**RUN, **model, duration=4, save_every=0.00125)
    field = dw.field(every_step.isel(time=slice(None, None, 40)))
    near = field.sel(x=slice(-30, 30, 3), y=slice(-30, 30, 3))
    exact = exact_field(every_step, near.x, near.y)
    # Between frames the path strays 0.07 radii from a line, which moves one frame's puff by 4% of its peak.
    assert float(abs(near - exact).max() / exact.max()) < 0.03
    assert field.attrs["origin"] == "paths" and field.time == 4


@pytest.mark.parametrize(
    "model",
    [
        {"mu": 1000, "nu": 1},
        {"mu": 0.01, "scheme": "implicit"},
        {"model": "grid", "mu": 1, "boundary": "periodic", "droplets": 3},
    ],
)
def test_each_droplet_releases_2_pi_s_in_a_unit_of_time(model):
    run = dw.simulate(**RUN, **model, duration=5)
    released = 2 * np.pi * 4 * float(run.source.sum())
    assert total(dw.field(run, 4)) == pytest.approx(released, rel=0.002)


def test_an_arenas_field_holds_what_its_walls_leave_of_the_source():
    # These walls run between cells, so the sum counts none that is cut.
    half = np.array([6.125, 4.125])
    run = dw.simulate(**RUN, arena="rect(-6.125,-4.125,6.125,4.125)", mu=1, droplets=2, duration=4)
    inside = (ndtr(half - run.position) - ndtr(-half - run.position)).prod("axis")
    released = 2 * np.pi * float((run.source * inside).integrate("time").sum())
    assert total(dw.field(run)) == pytest.approx(released, rel=0.002)


def test_a_field_outlasts_its_droplet_and_a_snapshot_is_given_as_stored():
    run = dw.simulate(**RUN, mu=1, exit="outside(disc(0,0,10))", duration=8)
    lifetime = float(run.exit_time[0])
    late = dw.field(run, 8)
    assert total(late) == pytest.approx(2 * np.pi * lifetime, abs=2 * np.pi * 0.05)
    assert late.max() < dw.field(run).max() / 2 and lifetime - 0.05 <= dw.field(run).time <= lifetime
    boxes = dw.simulate(**RUN | {"trajectories": 2}, model="grid", mu=[1, 2], duration=2, save_field=1)
    stored = boxes.sel(mu=2).field.sel(field_time=1).isel(realisation=1)
    given = dw.field(boxes.sel(mu=2), 1, index=1)
    np.testing.assert_array_equal(given, stored)
    assert given.attrs["origin"] == "snapshot" and given.mu == 2 and (given.x == stored.x).all()


def test_a_field_that_cannot_be_known_is_refused():
    run = dw.simulate(**RUN, mu=1, duration=2)
    crowd = dw.simulate(**RUN, model="grid", droplets=4, mu=1, duration=1)
    unfelt = dw.simulate(**RUN, model="grid", nu=0, duration=1)
    for tracks, options, words in [
        (run, {"time": 3}, "lasts from 0 to 2"),
        (run, {"extent": (1, 0, 0, 1)}, "four numbers"),
        (run, {"cell": 1e-4}, "larger one"),
        (run.sel(time=slice(1, None)), {}, "start of the path"),
        (run.isel(time=slice(None, None, 20)), {}, "save_every"),
        (crowd, {"cell": 1}, "grid of its own"),
        (crowd.isel(droplet=[0, 1]), {}, "whole"),
        (run.sel(time=1), {}, "give time=1"),
        (np.zeros((3, 1, 2)), {}, "measured tracks"),
        (unfelt, {}, "save_field"),
    ]:
        with pytest.raises(ValueError, match=words):
            dw.field(tracks, **options)
    with pytest.warns(dw.DropwakeWarning, match="off by 13% of its peak"):
        dw.field(run.isel(time=slice(None, None, 4)))
    with pytest.warns(dw.DropwakeWarning, match="no chemical"):
        assert not dw.field(dw.simulate(**RUN, model="abp", tau=1, duration=1)).any()
    with pytest.warns(dw.DropwakeWarning, match="smoothed"):
        assert total(dw.field(run, extent=(-40, 40, -40, 40), cell=2)) == pytest.approx(4 * np.pi, rel=0.002)


def test_plot_draws_each_points_path_over_its_field():
    run = dw.simulate(**RUN, mu=[0.0316228, 1], duration=5)
    for ax, point, title in zip(dw.plot(run), range(2), ["μ = 0.0316", "μ = 1"], strict=True):
        assert ax.get_title() == f"{title}, t = 5" and ax.get_xlabel() == "x (R)"
        np.testing.assert_allclose(ax.lines[0].get_xydata()[:-1], run.position[:, point])
        highest = float(dw.field(run, mu=float(run.mu[point])).max())
        assert ax.images[0].get_array().max() == pytest.approx(highest, rel=0.02)
    with pytest.warns(dw.DropwakeWarning, match="first of 2 points"):
        dw.field(run)
    assert dw.plot(run, mu=1).get_title().startswith("μ = 1,")
    _, own = plt.subplots()
    with pytest.warns(dw.DropwakeWarning, match="1 of 2 points"):
        assert dw.plot(run, own, time=2) is own and own.get_title().endswith("t = 2")


def test_plot_shows_walls_and_the_paths_of_droplets_that_have_left():
    run = dw.simulate(ROOT / "data/fork.toml", **RUN | {"trajectories": 3}, duration=30)
    ax = dw.plot(run, count=3)
    paths = [line.get_xydata() for line in ax.lines if line.get_label() == "_paths"]
    assert len(paths) == 3 and all(np.nanmin(path[:, 1]) < -13 < 8 < np.nanmax(path[:, 1]) for path in paths)
    assert ax.patches and not ax.images and [text.get_text() for text in ax.get_legend().texts] == ["exits"]


@pytest.mark.parametrize("chunks", ["auto", 16, {"droplet": 8}, {}])
def test_open_gives_dask_arrays_that_select_and_reduce(chunks, tmp_path):
    dw.run(
        tmp_path / "run.h5", **RUN | {"trajectories": 12}, model="grid", mu=[1, 2], duration=2, save_field=1
    )
    plain, lazy = dw.open(tmp_path / "run.h5"), dw.open(tmp_path / "run.h5", chunks=chunks)
    assert isinstance(lazy.position.data, dask.array.Array) and isinstance(lazy.field.data, dask.array.Array)
    assert chunks != {"droplet": 8} or lazy.position.chunksizes["droplet"] == (8, 8, 8)
    xr.testing.assert_identical(lazy.sel(mu=2).compute(), plain.sel(mu=2))
    np.testing.assert_array_equal(dw.field(lazy.sel(mu=2), 1), dw.field(plain.sel(mu=2), 1))
    assert dw.analyze(lazy).groups == dw.analyze(plain).groups
    with pytest.raises(ValueError, match="choose from"):
        dw.open(tmp_path / "run.h5", chunks={"frame": 3})


def test_units_take_a_measured_speed_and_go_both_ways():
    found = dw.theory.units(20, speed=[300, 150], diffusivity=100)
    np.testing.assert_allclose(
        [found[key] for key in ("time_unit", "speed", "mu")], [[0.4, 0.8], [6, 6], [0.1, 0.2]]
    )
    by_noise = dw.theory.units(20, speed=300, sigma=450)
    assert (by_noise["time_unit"], by_noise["speed"], by_noise["epsilon"]) == (0.5, 7.5, 0.5625)
    physical = dw.theory.units(2, time_unit=0.5, mu=1, nu=0.25, phi=4)
    back = dw.theory.units(2, **{key: physical[key] for key in ("diffusivity", "alpha", "beta", "sigma")})
    assert back == pytest.approx(physical)
    for given, words in [
        ({"speed": 3, "nu": 1}, "`nu` does not go with `speed`"),
        ({"speed": -3}, "speed"),
        ({}, "measured"),
    ]:
        with pytest.raises(ValueError, match=words):
            dw.theory.units(20, **given)
