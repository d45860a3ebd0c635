"""The real file, as h5py and xarray see it."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import tomli
import xarray
from scipy.integrate import trapezoid

ENGINES = ["h5netcdf", "netcdf4"]
GRID = "--model grid --mu 5 --nu 7 --trajectories 2 --seed 1"


@pytest.mark.parametrize("engine", ENGINES)
def test_xarray_names_every_axis(dropwake, tmp_path, engine):
    dropwake("run --mu 0.01,1.0 --duration 1 --trajectories 3 --save-force -o run.h5")
    with xarray.open_dataset(tmp_path / "run.h5", engine=engine) as run:
        assert dict(run.force.sizes) == {"time": 21, "droplet": 6, "axis": 2}
        assert run.position.sel(time=0.15, axis="y").shape == (6,)
        assert run.mu.values.tolist() == [0.01] * 3 + [1] * 3
        assert run.trajectory.values.tolist() == [0, 1, 2] * 2


@pytest.mark.parametrize("engine", ENGINES)
def test_the_first_format_version_opens_whole(engine):
    with xarray.open_dataset(Path(__file__).parents[1] / "fixtures/format_v1.h5", engine=engine) as run:
        assert dict(run.field.sizes) == {"field_time": 2, "realisation": 4, "y": 9, "x": 9}
        assert all(np.isfinite(variable).all() for variable in run.data_vars.values())


def test_the_file_is_h5md(dropwake, tmp_path):
    dropwake(f"run {GRID} --boundary periodic --duration 1 --save-force -o run.h5")
    with h5py.File(tmp_path / "run.h5") as file:
        assert file.attrs["format_version"] == 1 and list(file["h5md"].attrs["version"]) == [1, 1]
        assert file["h5md/creator"].attrs["name"] == b"dropwake"
        droplets = file["particles/droplets"]
        assert list(droplets["box"].attrs["boundary"]) == [b"periodic"] * 2
        assert list(droplets["box/edges"]) == [10, 10]
        for name in ("position", "force"):
            assert droplets[f"{name}/value"] == file[name] and droplets[f"{name}/time"] == file["time"]
            assert list(droplets[f"{name}/step"][:3]) == [0, 40, 80]
        assert file["time"].is_scale and file["position"].dims[1][0] == file["droplet"]
        assert tomli.loads(file["parameters"].attrs["config"])["seed"] == file["parameters"].attrs["seed"]


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_the_stored_force_is_the_history_sum(dropwake, tmp_path, backend):
    flags = "--duration 20 --save-every 0.00125 --save-force --store f64 --trajectories 1 --seed 2"
    dropwake(f"run --backend {backend} {flags} -o run.h5")
    with xarray.open_dataset(tmp_path / "run.h5") as run:
        path, force, time = run.position.values[:, 0], run.force.values[:, 0], run.time.values
        mu, nu = run.mu.item(), run.nu.item()
    errors = []
    for step in range(101, len(path), 157):
        r, a = path[step] - path[: step + 1], 1 + mu * (time[step] - time[: step + 1, None])
        integrand = r * np.exp(-(r * r).sum(1, keepdims=True) / (4 * a)) / a**2
        errors.append(np.pi / 2 * mu * nu * trapezoid(integrand, dx=0.00125, axis=0) - force[step])
    # The default tolerance.
    assert np.sqrt(np.mean(np.square(errors)) / np.mean(force**2)) < 1e-3


def test_f16_keeps_the_trail_visible_over_a_large_mean(dropwake, tmp_path):
    for store in ("f32", "f16"):
        dropwake(f"run {GRID} --duration 400 --save-field 100 --field-store {store} -o {store}.h5")
    exact, packed = (
        xarray.load_dataset(tmp_path / f"{store}.h5", engine="h5netcdf").field[1:] for store in ("f32", "f16")
    )
    contrast = exact.max(("x", "y")) - exact.min(("x", "y"))
    assert exact[-1].mean() > 50 * contrast[-1].max()
    # Half a step of f16, 60 from the offset, is 1/64. The conversion may round to f32 first.
    assert abs(packed - exact).max() <= 1 / 64 + 2**-19 < 0.05 * contrast.min()


def test_an_initial_field_comes_from_any_hdf5_file(dropwake, tmp_path):
    with h5py.File(tmp_path / "ramp.h5", "w") as file:
        file["c"] = 1e6 + np.linspace(-5, 5, 41)[:, None] * np.ones(41)
    dropwake(f"run {GRID} --duration 1 --initial-field ramp.h5:c -o file.h5")
    dropwake(f"run {GRID} --duration 1 --initial-gradient 0,1 -o flag.h5")
    with h5py.File(tmp_path / "file.h5") as file, h5py.File(tmp_path / "flag.h5") as flag:
        assert np.array_equal(file["position"], flag["position"])


@pytest.mark.parametrize("engine", ENGINES)
def test_a_run_that_xarray_wrote_back_is_still_read(dropwake, tmp_path, engine):
    dropwake("run --backend cpu --mu 0.01,1.0 --duration 10 --trajectories 8 --seed 1 -o run.h5")
    xarray.load_dataset(tmp_path / "run.h5", engine=engine).to_netcdf(tmp_path / "back.nc", engine=engine)
    tables = [dropwake(f"export {name} -o -").stdout.splitlines() for name in ("run.h5", "back.nc")]
    # With the settings lost, the copy also lists ν, which follows μ.
    assert tables[0] == [line.rsplit(",", 1)[0] for line in tables[1]]
    assert json.loads(dropwake("info back.nc --json").stdout)["droplets"] == 16
    first, again = (json.loads(dropwake(f"analyze {name} --json").stdout) for name in ("run.h5", "back.nc"))
    assert again["groups"][1]["msd"] == first["groups"][1]["msd"]
    assert "lost its settings" in again["warnings"][0]
