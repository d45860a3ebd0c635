"""A run with `keep` or `exit`, as a Dataset and as other programs read its file."""

import dropwake as dw
import h5py
import numpy as np
import pytest
import xarray as xr
from shell import code_blocks, shell

pytestmark = [
    pytest.mark.filterwarnings("ignore::dropwake.DropwakeWarning"),
    pytest.mark.filterwarnings("ignore:In a future version of xarray"),
]
RUN = {"backend": "cpu", "scheme": "implicit", "mu": [0.1, 1], "trajectories": 200, "duration": 8, "seed": 1}
EXITS = {"exit": ["disc(9,0,3)", "outside(disc(0,0,30))"], "launch": 0}


def tracks(run):
    return [group["tracks"] for group in dw.analyze(run).groups]


def test_a_dataset_carries_the_sums_until_it_is_changed(tmp_path):
    run = dw.simulate(**RUN, **EXITS, keep=3)
    dw.run(tmp_path / "run.h5", **RUN, **EXITS, keep=3)
    with dw.open(tmp_path / "run.h5") as stored:
        # A run in memory audits fewer steps than one into a file.
        audit = {key: run.attrs[key] for key in ("force_error", "force_error_worst")}
        xr.testing.assert_identical(run, stored.assign_attrs(audit))
        assert dw.analyze(run).groups == dw.analyze(stored).groups == dw.analyze(tmp_path / "run.h5").groups
    assert run.droplet.values.tolist() == [0, 1, 2, 200, 201, 202]
    assert dw.analyze(run.sel(mu=1)).groups[0]["msd"] == dw.analyze(run).groups[1]["msd"]
    assert tracks(xr.concat([run, dw.simulate(**RUN | {"seed": 2}, **EXITS, keep=3)], "droplet")) == [
        400,
        400,
    ]
    assert tracks(run.isel(droplet=[0, 1, 3, 4, 5])) == [2, 200]
    for changed in (run.isel(time=slice(40)), run.assign(position=2 * run.position)):
        assert tracks(changed) == [3, 3]
        assert any("only the run's kept paths" in warning for warning in dw.analyze(changed).warnings)


def test_exits_are_no_divergence_and_their_times_give_the_estimates():
    run = dw.simulate(**RUN | {"duration": 200, "save_every": 1}, **EXITS)
    assert not run.diverged.any()
    assert (run.position.isel(axis=0).isnull() == (run.time > run.exit_time)).all()
    found = dw.analyze(run)
    np.testing.assert_allclose(found.estimates.exits_mean_time, run.exit_time.groupby("mu").mean())
    assert found.groups[0]["exits"]["share"][0] == (run.sel(mu=0.1).exit_index == 0).mean()


def test_the_plain_sums_of_a_file_are_those_of_its_paths(tmp_path):
    dw.run(tmp_path / "run.h5", **RUN, keep=1)
    path = dw.simulate(**RUN, store="f64").sel(mu=1).position.values
    with h5py.File(tmp_path / "run.h5") as file:
        sums = {name: file["statistics"][name][1, 2].sum() for name in ("pairs", "squares", "fourth_powers")}
        assert file.attrs["format_version"] == 3 and file["statistics/tracks"][1] == 200
    squares = ((path[3:] - path[:-3]) ** 2).sum(-1)
    np.testing.assert_allclose(
        list(sums.values()), [squares.size, squares.sum(), (squares**2).sum()], rtol=1e-6
    )
    for engine in ("h5netcdf", "netcdf4"):
        with xr.open_dataset(tmp_path / "run.h5", engine=engine) as opened:
            assert opened.sizes["droplet"] == 2


@pytest.mark.parametrize("page", ["how-to/many-paths.md", "how-to/exits.md"])
def test_the_pages_run_as_written(tmp_path, page):
    shell("".join(code_blocks(page, "sh")), tmp_path)
    assert "from the 16 kept tracks" in next(tmp_path.glob("*.html")).read_text(encoding="utf-8")
