"""Selections, arithmetic, tables, concatenations and copies of a run mean what they say, or raise an error."""

import pickle

import dropwake as dw
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

matplotlib.use("agg")
pytestmark = [
    pytest.mark.filterwarnings("ignore::dropwake.DropwakeWarning"),
    # xarray announces new defaults for concat.
    pytest.mark.filterwarnings("ignore:In a future version of xarray"),
]
SMALL = {"backend": "cpu", "trajectories": 3, "duration": 1, "seed": 1}
SWEEP = SMALL | {"mu": [0.1, 1], "speed": [4, 5, 6]}
BOXES = SMALL | {"model": "grid", "stencil": "wide", "mu": [1, 5], "nu": 7, "droplets": 2, "save_field": 0.5}


@pytest.fixture(scope="module")
def sweep():
    return dw.simulate(**SWEEP)


@pytest.fixture(scope="module")
def boxes():
    return dw.simulate(**BOXES)


def drawn_field(tracks):
    image = np.ravel(dw.analyze(tracks).plot("field"))[-1].images[0].get_array()
    plt.close("all")
    return image


@pytest.mark.parametrize(
    ("select", "kept"),
    [
        (lambda run: run.sel(mu=5), [3, 4, 5]),
        (lambda run: run.sel(mu=[5, 1], trajectory=slice(1, 2)), [4, 5, 1, 2]),
        (lambda run: run.loc[{"droplet": slice(2, 5)}], [1, 2]),
        (lambda run: run.isel(droplet=7, drop=True), [3]),
        (lambda run: run.isel(droplet=run.trajectory == 0), [0, 3]),
        (lambda run: run.where(run.mu > 2, drop=True).sel(trajectory=1), [4]),
        (lambda run: (1 * run.astype(float).fillna(0)).map(lambda each: each).sel(mu=5), [3, 4, 5]),
        (lambda run: dict(list(run.groupby("mu")))[5], [3, 4, 5]),
        (
            lambda run: pickle.loads(pickle.dumps(run)).assign_coords(droplet=range(50, 62)).sel(mu=5),
            [3, 4, 5],
        ),
    ],
)
def test_droplets_bring_their_boxes(boxes, select, kept):
    chosen = select(boxes)
    assert chosen.realisation.values.tolist() == kept
    assert np.array_equal(chosen.field, boxes.field.values[:, kept])


def test_masks_and_means_keep_the_fields_of_points_apart(boxes):
    masked = boxes.where(boxes.mu > 2)
    assert masked.field.isnull().all(["field_time", "y", "x"]).values.tolist() == [True] * 3 + [False] * 3
    assert dw.analyze(masked).groups == dw.analyze(boxes).groups[1:]
    means = boxes[["position", "field"]].groupby("mu").map(lambda point: point.field.std())
    assert means.values.tolist() == [boxes.field[:, :3].std(), boxes.field[:, 3:].std()]


def test_arithmetic_never_pairs_the_wrong_droplets(sweep, boxes):
    position = sweep.position
    alone = dw.simulate(**SMALL, mu=1, speed=6).position
    longer = dw.simulate(**SWEEP | {"trajectories": 4}).position
    curves = dw.analyze(sweep.sel(speed=6)).curves.msd
    for one, other in [
        (position.sel(mu=1), position.sel(mu=0.1)),
        (position.sel(mu=1, speed=6), alone),
        (position, alone),
        (position, longer),
        (position, dw.simulate(**SMALL, model="abp", tau=1).position),
        (boxes.sel(mu=1).field, boxes.sel(mu=5).field),
        (curves.sel(mu=1), curves.sel(mu=0.1)),
    ]:
        with pytest.raises(ValueError, match="dropwake.unstack"):
            one - other
    assert not (dw.unstack(position.sel(mu=1, speed=6)) - dw.unstack(alone)).any()
    change = dw.unstack(curves.sel(mu=1)) - dw.unstack(curves).sel(mu=0.1)
    assert np.array_equal(change, curves.values[1] - curves.values[0])


def test_a_table_has_the_parameters(sweep, boxes):
    for table in (sweep.to_dataframe(), np.abs(sweep.position).to_dataframe()):
        assert table.index.names == ["time", "droplet", "axis"]
        assert table.loc[(0, 16, "x"), ["mu", "speed", "trajectory"]].tolist() == [1, 6, 1]
    assert list(sweep.mu.to_dataframe()).count("mu") == 1
    with pytest.raises(ValueError, match="every box"):
        boxes.to_dataframe()


def test_unstack_gives_each_swept_parameter_a_dimension(sweep):
    grid = dw.unstack(sweep)
    assert grid.position.dims == ("time", "mu", "speed", "trajectory", "axis")
    assert (grid.nu.dims, grid.source.dims, grid.epsilon.dims) == (("mu", "speed"), ("mu",), ())
    assert np.array_equal(grid.position.sel(mu=1, speed=5), sweep.position.sel(mu=1, speed=5))
    assert np.shares_memory(grid.position.data, sweep.position.data) and grid.position.units == "R"
    shuffled = sweep.isel(droplet=np.random.default_rng(0).permutation(18))
    assert dw.unstack(shuffled).identical(grid)
    assert dw.unstack(sweep.sel(mu=1, speed=5)).equals(grid.sel(mu=1, speed=5))
    for bad, words in [
        (sweep.isel(droplet=[0, 0]), "selected twice"),
        (grid, "no droplets"),
        ("a.h5", "str"),
    ]:
        with pytest.raises(ValueError, match=words):
            dw.unstack(bad)
    with pytest.raises(ValueError, match="before unstack"):
        dw.analyze(grid.position.sel(mu=1, speed=5))


def test_unstack_keeps_boxes_together_and_a_shard_on_its_file(boxes, tmp_path):
    whole = dw.unstack(boxes)
    assert whole.position.dims == ("time", "mu", "trajectory", "droplet", "axis")
    assert np.array_equal(whole.position.sel(mu=5, trajectory=1), boxes.position[:, 8:10])
    assert np.array_equal(whole.field.sel(mu=5, trajectory=1), boxes.field[:, 4])
    dw.run(tmp_path / "shard.h5", **BOXES, shard="1/3")
    shard = dw.unstack(dw.open(tmp_path / "shard.h5"))
    with xr.open_dataset(tmp_path / "shard.h5", engine="h5netcdf") as plain:
        assert dw.unstack(plain).sizes == shard.sizes
    assert not shard.position.variable._in_memory and not shard.field.variable._in_memory
    is_held = xr.DataArray([[False, True], [True, False]], {"mu": [1, 5], "trajectory": [0, 2]})
    for name in ("position", "field"):
        expected = whole[name].where(is_held)
        for part in ({"mu": 1, "trajectory": [1, 0]}, {"mu": 0, "trajectory": 0}, {"mu": []}, {}):
            assert np.array_equal(shard[name].isel(part), expected.isel(part), equal_nan=True)


def test_seeds_pool_as_files_as_a_list_and_concatenated(tmp_path):
    paths = [tmp_path / "one.h5", tmp_path / "two.h5"]
    dw.run(paths[0], **BOXES)
    dw.run(paths[1], **BOXES | {"seed": 2, "trajectories": 2})
    one, two = map(dw.open, paths)
    joined = xr.concat([one, two], "droplet", data_vars="all", join="outer")
    expected = dw.analyze(paths).groups
    assert [group["tracks"] for group in expected] == [10, 10]
    for tracks in ([one, two], [paths[0], two], joined, joined.assign_coords(droplet=range(20))):
        assert dw.analyze(tracks).groups == expected
    assert np.array_equal(drawn_field(joined.isel(droplet=slice(12, None))), drawn_field(two))
    assert np.array_equal(drawn_field([two, one]), drawn_field(two))
    grid = dw.unstack(joined).sel(seed=2, trajectory=[0, 1])
    assert np.array_equal(grid.field, dw.unstack(two).field)
    assert np.array_equal(grid.position, dw.unstack(two).position)


def test_a_concatenation_is_analysed_rightly_or_refused(tmp_path):
    def made(**settings):
        return dw.simulate(**SMALL | settings)

    one, other = made(mu=1), made(mu=2, dt=0.0025)
    joined = xr.concat([one, other], "droplet")
    assert dw.analyze(joined).estimates.name.tolist() == ["mu = 1", "mu = 2"]
    assert dw.analyze(joined).groups[1]["msd"] == dw.analyze(other).groups[0]["msd"]
    assert dw.unstack(joined).position.dims == ("time", "mu", "trajectory", "axis")
    with pytest.raises(ValueError, match="different models"):
        xr.concat([one, made(model="abp", tau=1)], "droplet")
    xr.concat([one, made(mu=1, seed=2)], "droplet").to_netcdf(tmp_path / "seeds.nc")
    for tracks, words in [
        ([one, other], "mu is 1.0 in the first but 2.0"),
        ([one, one.isel(droplet=[2])], "trajectory 2 of seed 1"),
        ([one, made(mu=1, seed=2).isel(time=slice(5))], "times differ"),
        (xr.concat([one, one], "droplet"), "twice"),
        (xr.concat([one, made(mu=1, seed=2, dt=0.0025)], "droplet"), "dt is"),
        (xr.concat([one, made(mu=2, wall=True)], "droplet"), "wall is"),
        (xr.concat([one, one], "seed"), "concatenate them along droplet"),
        (tmp_path / "seeds.nc", "twice"),
        (dw.open(tmp_path / "seeds.nc"), "twice"),
    ]:
        with pytest.raises(ValueError, match=words):
            dw.analyze(tracks)


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_a_netcdf_copy_is_analysed_as_its_original(tmp_path, engine):
    run = dw.simulate(**BOXES, initial_field=np.random.default_rng(0).random((14, 14)))
    shuffled = run.isel(droplet=np.random.default_rng(0).permutation(12))
    for name, held in {"part": run.sel(mu=5), "shuffled": shuffled}.items():
        path = tmp_path / f"{name}.nc"
        held.to_netcdf(path, engine=engine)
        expected = dw.analyze(held).to_dict()
        assert "lost its settings" not in str(expected)
        for copy in (path, dw.open(path), xr.load_dataset(path, engine=engine)):
            assert dw.analyze(copy).to_dict() == expected
    assert np.array_equal(drawn_field(path), drawn_field(run))
    assert np.array_equal(dw.open(path).sel(mu=5).field.sortby("realisation"), run.field[:, 3:])
    run.position.to_netcdf(tmp_path / "bare.nc", engine=engine)
    assert [group["mu"] for group in dw.analyze(tmp_path / "bare.nc").groups] == [1, 5]
    run.isel(time=slice(12)).transpose("droplet", ...).to_netcdf(tmp_path / "square.nc", engine=engine)
    with pytest.raises(ValueError, match="in that order"):
        dw.analyze(tmp_path / "square.nc")


def test_a_plot_says_when_it_leaves_out_points():
    result = dw.analyze(dw.simulate(**SMALL, mu="log:0.01:10:8"))
    with pytest.warns(dw.DropwakeWarning, match="6 of 8 points"):
        assert result.plot("msd", panel=0).get_title().endswith("(6 of 8 points)")
    plt.close("all")
