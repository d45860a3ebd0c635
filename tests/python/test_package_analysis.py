"""`analyze` gives the command's numbers, whatever holds the tracks."""

import html
import json
import pickle

import dropwake as dw
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from shell import ROOT

matplotlib.use("agg")
pytestmark = pytest.mark.filterwarnings("ignore::dropwake.DropwakeWarning")
TABLE = ROOT / "data/synthetic-tracks.csv"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "run.h5"
    dw.run(path, backend="cpu", mu=[0.01, 1], trajectories=64, seed=1)
    return path


@pytest.fixture(scope="module")
def result(file):
    return dw.analyze(file)


def test_a_run_is_analysed_alike_in_every_form(dropwake, file, result):
    assert result.to_dict() == json.loads(dropwake(f"analyze {file} --json").stdout)
    # The last line says where the rest is.
    assert str(result).splitlines()[:-1] == dropwake(f"analyze {file}").stdout.splitlines()[:-1]
    held = dw.simulate(file)
    shuffled = held.isel(droplet=np.random.default_rng(0).permutation(128)).transpose()
    for run in (held, shuffled, dw.open(file), xr.open_dataset(file, engine="h5netcdf")):
        assert dw.analyze(run).to_dict() == result.to_dict()
    assert dw.analyze(held.sel(mu=1)).groups == result.groups[1:]
    assert dw.analyze(held.position).groups[0]["msd"] == result.groups[0]["msd"]
    assert dw.analyze(held.isel(droplet=70)).groups[0]["name"] == "mu = 1"
    thinned = dw.analyze(held.isel(time=slice(100, None, 2)))
    assert thinned.groups[0]["frame_time"] == 0.1 and "start at t = 5" in thinned.warnings[-1]


def test_estimates_and_curves_hold_the_groups(result):
    assert result.estimates.mu.tolist() == [0.01, 1]
    assert result.estimates.speed_fit.tolist() == [group["speed_fit"] for group in result.groups]
    assert result.curves.sel(mu=1).msd.values.tolist() == [result.groups[1]["msd"]]
    assert (result.curves.lag.values.tolist(), result.curves.msd.units) == (result.groups[0]["lag"], "R²")
    short = dw.analyze(dw.simulate(backend="cpu", duration=1, trajectories=8, seed=1)).estimates
    assert np.isnan(short.diffusivity[0]) and "diffusivity: " in short.reasons[0]


def test_tables_and_arrays_are_analysed_as_their_csv_is(dropwake):
    expected = json.loads(dropwake(f"analyze {TABLE} --frame-time 0.04 --ocf-range 0.2,2 --json").stdout)
    table = pd.read_csv(TABLE, comment="#")
    array = np.stack([table.pivot(index="frame", columns="particle", values=axis) for axis in "xy"], -1)
    forms = [
        table.set_index("frame", drop=False).assign(
            note="a, b", mass=pd.array([None] * len(table), "Float64")
        ),
        table.set_index(["particle", "frame"]).sample(frac=1, random_state=0),
        table.assign(particle=table.particle + 2**60),
        table.assign(particle=pd.Categorical("drop " + table.particle.astype(str))),
        array,
        np.ma.masked_equal(np.nan_to_num(array, nan=-1), -1),
    ]
    for form in forms:
        found = dw.analyze(form, frame_time=0.04, ocf_range=(0.2, 2)).groups[0]
        for key in ("msd", "tracks", "ocf_range"):
            # The order of the tracks changes the order of the sums.
            assert found[key] == pytest.approx(expected["groups"][0][key], rel=1e-11)
    timed = table.assign(time=pd.to_timedelta(40 * table.frame, "ms")).drop(columns="frame")
    renamed = dw.analyze(timed.rename(columns={"x": "u"}), columns={"x": "u"})
    assert renamed.groups[0]["frame_time"] == pytest.approx(0.04) and renamed.curves.lag.units == "s"


def test_a_selection_must_keep_its_boxes_whole():
    boxes = dw.simulate(
        backend="cpu",
        model="grid",
        mu=[2, 5],
        nu=7,
        droplets=2,
        duration=2,
        save_field=1,
        trajectories=2,
        seed=1,
    )
    plt.close("all")
    image = dw.analyze(boxes.sel(mu=5)).plot("field").images[0].get_array()
    own = boxes.field.isel(field_time=-1).sel(realisation=2)
    assert np.corrcoef(image.ravel(), own.values.ravel())[0, 1] > 0.999999
    with pytest.raises(ValueError, match="whole boxes"):
        dw.analyze(boxes.isel(droplet=slice(1, 5)))


def test_every_figure_is_drawn_from_the_reports_points(file, tmp_path):
    result = dw.analyze(file, figures=tmp_path, report=tmp_path / "report.html")
    assert set(result.figures) == {path.stem for path in tmp_path.glob("*.svg")}
    assert result.to_html() == (tmp_path / "report.html").read_text()
    for name, titles in result.figures.items():
        axes = np.ravel(result.plot(name))
        assert [ax.get_title() for ax in axes] == titles
        drawn = np.concatenate([line.get_ydata() for ax in axes for line in ax.lines]).astype("f4")
        listed = pd.read_csv(tmp_path / f"{name}.csv").y.astype("f4")
        assert listed[listed > 0].isin(drawn).all(), name
        axes[0].figure.canvas.draw()
        plt.close("all")
    _, ax = plt.subplots()
    assert result.plot("ocf", ax, panel=1) is ax and ax.get_title() == result.figures["ocf"][1]


def test_users_text_stays_text_in_a_notebook_and_a_plot(tmp_path):
    path = tmp_path / '"><b>$_{$.csv'
    path.write_bytes(TABLE.read_bytes())
    result = pickle.loads(pickle.dumps(dw.analyze(path, units=("$^$", "s"))))
    shown = result._repr_html_()
    assert shown.count("<") == 2 and "<b>" not in html.unescape(shown)
    result.plot("msd")[0].figure.canvas.draw()


@pytest.mark.parametrize(
    ("tracks", "options", "words"),
    [
        (TABLE, {"frametime": 1}, "did you mean 'frame_time'"),
        (TABLE, {"frame_time": -1}, "frame_time=-1"),
        (TABLE, {"fps": 25}, "one over the frame rate"),
        (TABLE, {"msd": "all"}, "choose one of overlapping"),
        ("absent.h5", {}, "does not exist"),
        ([], {}, "no file"),
        (None, {}, "cannot be this NoneType"),
        (np.zeros((5, 3, 3)), {}, r"\[frame, track, 2\]"),
        (np.full((5, 3, 2), np.nan), {}, "cannot read the tracks"),
        ([[[0, 0]], [[0, 0], [1, 1]]], {}, "differ in length"),
        (pd.DataFrame(), {}, "empty"),
        (xr.Dataset(), {}, "no position"),
    ],
)
def test_bad_tracks_are_refused(tracks, options, words):
    with pytest.raises(ValueError, match=words):
        dw.analyze(tracks, **options)
