"""`simulate`, `run` and `open`, against the command and against other readers."""

import json
import pickle
from pathlib import Path

import dropwake as dw
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

SMALL = {"backend": "cpu", "trajectories": 3, "duration": 2, "seed": 7}
BOXES = {"model": "grid", "mu": [1, 5], "nu": 7, "droplets": 2, "save_field": 0.5}


def flags(settings):
    words = {name: ",".join(map(str, np.ravel(value))).lower() for name, value in settings.items()}
    return " ".join(f"--{name.replace('_', '-')}={word}" for name, word in words.items())


@pytest.fixture(scope="module")
def sweep():
    return dw.simulate(mu=np.array([0.01, 0.1 + 0.2]), speed=range(4, 7), **SMALL)


@pytest.mark.parametrize(
    "settings",
    [
        {"mu": [0.01, 1.5], "save_force": True, "seed": 2**64 - 1},
        {"backend": "gpu", "wall": True, "start": (0, 2), "store": "f64"},
        {"backend": "reference", "model": "abp", "tau": 2},
        {"nu": -5, "decay": [0, 0.5], "propulsion": 2, "tau": 1, "steering": 3, "save_force": True},
        {"backend": "gpu", "nu": 0, "propulsion": 2, "tau": 1, "save_force": True, "store": "f64"},
        {**BOXES, "shard": "1/2"},
    ],
)
def test_memory_holds_what_the_commands_file_does(dropwake, tmp_path, settings):
    dropwake(f"run {flags(SMALL | settings)} -o run.h5")
    held, opened = dw.simulate(**SMALL | settings), dw.open(tmp_path / "run.h5")
    with xr.open_dataset(tmp_path / "run.h5", engine="h5netcdf") as plain:
        assert set(held.variables) == set(opened.variables) == set(plain.variables)
        for name, stored in plain.variables.items():
            for ours in (held[name].variable, opened[name].variable):
                assert ours.equals(stored) and ours.dtype == stored.dtype, name
    with h5py.File(tmp_path / "run.h5") as file:
        assert held.attrs["config"] == opened.attrs["config"] == file["parameters"].attrs["config"]
    assert (held.attrs["seed"], held.position.units) == ((SMALL | settings)["seed"], "R")
    held.to_netcdf(tmp_path / "copy.nc", engine="h5netcdf")
    assert dw.open(tmp_path / "copy.nc").position.variable.equals(held.position.variable)


def test_positions_are_the_cores_own_memory(sweep):
    owner = sweep.position.data
    while isinstance(owner, np.ndarray):
        assert not owner.flags.owndata
        owner = owner.base
    assert np.shares_memory(sweep.sel(mu=0.01).position.data, sweep.position.data)


def test_sel_finds_points_by_any_of_their_parameters(sweep):
    alone = dw.simulate(mu=0.1 + 0.2, speed=5, **SMALL)
    assert np.array_equal(sweep.sel(mu=0.3, speed=5).position, alone.position)
    assert np.array_equal(sweep.position.sel(speed=5).sel(mu=0.3), alone.position)
    assert sweep.sel(speed=[6, 4]).speed.values.tolist() == [6] * 6 + [4] * 6
    assert sweep.sel(speed=slice(4.5, None), trajectory=1).droplet.values.tolist() == [4, 7, 13, 16]
    assert set(sweep.sel(mu=0.2, method="nearest").mu.values) == {0.1 + 0.2}
    with pytest.raises(KeyError, match=r"mu = 2 is not among \[0.01, 0.3"):
        sweep.sel(mu=2)


def test_the_dataset_behaves_as_any_other(sweep):
    position = sweep.position
    assert position.groupby("mu").mean().sizes["mu"] == 2
    assert position.groupby(["mu", "speed"]).mean().shape == (41, 2, 2, 3)
    assert (position - position.mean("droplet")).sel(mu=0.01).sizes["droplet"] == 9
    assert (position - position.sel(speed=4)).sel(mu=0.01).sizes["droplet"] == 3
    assert position.where(position.speed > 4, drop=True).sel(speed=5).sizes["droplet"] == 6
    assert xr.concat([sweep.sel(mu=0.01), sweep.sel(mu=0.3)], "droplet").identical(sweep)
    assert pickle.loads(pickle.dumps(sweep)).identical(sweep)
    assert sweep.sortby("speed").rename(mu="m").sel(m=0.01).speed.values.tolist() == sorted([4, 5, 6] * 3)
    assert float(sweep.isel(droplet=4).speed) == 5 and len(position.to_dataframe()) == position.size
    assert "position" in sweep._repr_html_()
    other = dw.simulate(mu=[0.02, 0.1 + 0.2], speed=range(4, 7), **SMALL)
    assert np.isnan((position - other.position).mu).values.tolist() == [True] * 9 + [False] * 9


def test_any_list_of_points_runs_and_is_repeated_from_its_file(dropwake, tmp_path):
    rows = [{"mu": 0.1, "speed": 3}, {"mu": 2.0, "speed": 5}]
    expected = np.concatenate([dw.simulate(**row, **SMALL).position for row in rows], axis=1)
    for points in (rows, pd.DataFrame(rows), {"mu": np.array([0.1, 2]), "speed": (3, 5)}):
        assert np.array_equal(dw.simulate(points=points, **SMALL).position, expected)
    dropwake(f"run --points 'mu=0.1,speed=3;mu=2,speed=5' {flags(SMALL)} -o run.h5")
    repeated = dw.simulate(tmp_path / "run.h5")
    assert np.array_equal(repeated.position, expected) and "\nmu =" not in repeated.attrs["config"]


def test_run_streams_and_returns_the_commands_summary(dropwake, tmp_path):
    theirs = json.loads(dropwake(f"run {flags(SMALL)} --json -o command.h5").stdout)
    ours = dw.run(tmp_path / "run.h5", **SMALL)
    assert ours.keys() == theirs.keys() and ours["force_error"] == theirs["force_error"]
    assert dw.open(ours["output"]).identical(dw.open(tmp_path / "command.h5"))
    with pytest.raises(ValueError, match="exists"):
        dw.run(tmp_path / "run.h5", **SMALL)
    assert dw.run(tmp_path / "none.h5", dry_run=True, **SMALL)["frames"] == 41
    assert not (tmp_path / "none.h5").exists()


def test_a_field_can_start_from_an_array(tmp_path):
    ramp = np.broadcast_to(0.5 * np.linspace(-5, 5, 41), (41, 41))
    grid = {"model": "grid", "mu": 5, "nu": 7, **SMALL}
    dw.run(tmp_path / "run.h5", initial_field=ramp, **grid)
    assert np.array_equal(dw.open(tmp_path / "run.h5").initial_field, ramp)
    assert dw.simulate(tmp_path / "run.h5").position.equals(
        dw.simulate(initial_gradient=(0.5, 0), **grid).position
    )


@pytest.mark.filterwarnings("ignore:f16 rounds")
def test_open_reads_any_part_and_unpacks_f16(tmp_path):
    dw.run(tmp_path / "run.h5", field_store="f16", **SMALL | BOXES)
    with xr.open_dataset(tmp_path / "run.h5", engine="h5netcdf") as plain:
        whole = plain.load()
    parts = [
        {"time": 3, "field_time": -1},
        {"time": slice(None, None, -3), "droplet": [7, 0, 1, 7], "x": slice(2, 30, 5)},
        {"time": [5, 1], "droplet": [], "realisation": [0, 2, 3], "y": [4, 2]},
        {"time": -1, "droplet": 2, "axis": 1},
        {"time": slice(9, 2)},
    ]
    for part in parts:
        with dw.open(tmp_path / "run.h5") as opened:
            chosen = pickle.loads(pickle.dumps(opened.isel(part)))
        assert np.array_equal(chosen.position, whole.position.isel(part, missing_dims="ignore"))
        # Droplets bring their boxes, of two droplets each.
        boxes = pd.unique(np.atleast_1d(whole.droplet[part.get("droplet", slice(None))]) // 2)
        field = whole.field.isel({"realisation": boxes} | part, missing_dims="ignore")
        assert np.array_equal(chosen.field, field.astype("f4"))


def test_open_reads_nothing_until_asked_and_never_the_wrong_file(tmp_path):
    path = tmp_path / "run.h5"
    dw.run(path, **SMALL | {"trajectories": 512})
    with h5py.File(path) as file:
        place = file["position"].id.get_chunk_info(0).byte_offset
    with path.open("r+b") as file:
        file.seek(place + 2000)
        file.write(b"damage")
    opened = dw.open(path)
    assert np.isfinite(opened.position[:, -1]).all()
    with pytest.raises(ValueError, match="damaged"):
        opened.position.load()
    opened.close()
    dw.run(path, overwrite=True, **SMALL)
    with pytest.raises(ValueError, match="has changed"):
        opened.position[:, -1].load()


def test_an_older_file_opens_with_the_new_terms_off_and_all_that_it_has():
    path = Path(__file__).parents[1] / "fixtures/format_v1.h5"
    with dw.open(path) as opened, xr.open_dataset(path, engine="h5netcdf") as plain:
        assert set(plain.variables) < set(opened.variables)
        assert (opened.source == opened.mu * opened.phi).all()
        assert opened.sel(decay=0, propulsion=0, steering=0, chemical_dimensions=2).sizes == opened.sizes


def test_theory_takes_numbers_and_arrays(dropwake):
    printed = json.loads(dropwake("theory speed --mu 5 --nu 7 --json").stdout)["speed"]
    assert dw.theory.speed(mu=5, nu=7) == printed and type(dw.theory.speed(mu=5, nu=7)) is float
    speeds = dw.theory.speed(mu=[[1], [2]], nu=[7, 8, 9])
    assert dw.theory.nu_for_speed(mu=[[1], [2]], speed=speeds) == pytest.approx(np.array([[7, 8, 9]] * 2))
    threshold = dw.theory.threshold_nu(mu=0, source=2, decay=3)
    assert threshold == pytest.approx(9 / np.pi, rel=1e-11)
    speeds = dw.theory.speed(mu=0, nu=[0.99 * threshold, 1.01 * threshold], source=2, decay=3)
    assert speeds[0] == 0 and speeds[1] > 0
    assert np.isnan(dw.theory.hover(nu=1, gravity=[1, 9]).stable_height).tolist() == [False, True]
    assert dw.theory.abp_msd(time=1, speed=0, tau=1) == 2 * 0.5625
    for call in (lambda: dw.theory.speed(mu="5", nu=7), lambda: dw.theory.abp_msd(1, 1, tau=-1)):
        with pytest.raises(ValueError, match="mu|tau"):
            call()
