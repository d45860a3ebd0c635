"""Arenas from Python's own objects, and their files as other programs read them."""

import dropwake as dw
import h5py
import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
import xarray as xr
from PIL import Image

pytestmark = pytest.mark.filterwarnings("ignore::dropwake.DropwakeWarning")
RUN = {"backend": "cpu", "mu": 1, "trajectories": 4, "duration": 3, "seed": 1}
MASK = np.ones((3, 5), bool)
MASK[0, 1:3] = False


def test_a_shapely_polygon_holds_its_droplets_and_its_file_repeats_it(tmp_path):
    chip = shapely.Point(0, 0).buffer(5) - shapely.box(1, -1, 3, 1) | shapely.box(8, 0, 12, 4)
    run = dw.simulate(**RUN, arena=chip, droplets=5, clearance=0.5, save_field=3)
    centres = shapely.points(run.position.values.reshape(-1, 2))
    assert chip.contains(centres).all()
    assert 0.5 - 1e-5 < chip.boundary.distance(centres).min() < 0.55
    field = run.field.isel(field_time=-1, realisation=0)
    assert field.shape == (41, 69)
    assert np.isnan(field.sel(x=2, y=0))
    assert field.sel(x=0, y=0) > 0
    dw.run(tmp_path / "run.h5", **RUN, arena=chip, droplets=5, clearance=0.5, save_field=3)
    xr.testing.assert_equal(dw.simulate(tmp_path / "run.h5"), run)
    with h5py.File(tmp_path / "run.h5") as file:
        walls = file["parameters/walls"][:]
    assert chip.boundary.distance(shapely.points(walls[np.isfinite(walls[:, 0])])).max() < 1e-12
    assert dw.analyze(run).groups == dw.analyze(tmp_path / "run.h5").groups


@pytest.mark.parametrize(
    ("name", "mode"),
    [("a.png", "1"), ("a.png", "P"), *(("a.tif", mode) for mode in ["1", "I;16", "I", "P", "F", "LA"])],
)
def test_an_array_and_its_picture_are_one_arena(tmp_path, name, mode):
    picture = Image.fromarray(MASK).convert("L").convert(mode)
    if mode == "P":
        # The lower index is the lighter, as in ImageJ's masks.
        picture = picture.remap_palette(list(range(255, -1, -1)))
    picture.save(tmp_path / name)
    runs = [dw.simulate(**RUN, arena=arena, arena_pixel=3) for arena in (MASK, MASK * 1.0, tmp_path / name)]
    for run in runs[1:]:
        xr.testing.assert_identical(run, runs[0])


def test_a_drawing_needs_no_output_and_a_run_does(tmp_path):
    dw.run(**RUN, arena=MASK, arena_pixel=3, draw=tmp_path / "plan.svg")
    assert [path.name for path in tmp_path.iterdir()] == ["plan.svg"]
    with pytest.raises(ValueError, match="no output is named.*dropwake.simulate"):
        dw.run(**RUN)


def test_a_plot_is_grey_in_the_walls_alone():
    axes = dw.analyze(dw.simulate(**RUN, arena=MASK, arena_pixel=3)).plot("paths", panel=0)
    axes.figure.canvas.draw()
    pixels = np.asarray(axes.figure.canvas.buffer_rgba())[::-1]
    for point, colour in [((-1.5, 3), 200), ((-7, 4), 255)]:
        column, row = axes.transData.transform(point).astype(int)
        assert pixels[row, column, 0] == colour
    plt.close(axes.figure)


@pytest.mark.parametrize(
    ("arena", "named"),
    [
        (MASK, "no scale"),
        (shapely.LineString([(0, 0), (1, 1)]), "no area"),
        (shapely.Polygon(), "no liquid"),
        (shapely.Polygon([(-4, -4), (4, 4), (4, -4), (-4, 4)]), "crosses itself"),
        (np.ones((4, 4, 3)), "two dimensions"),
    ],
)
def test_a_bad_arena_is_refused(arena, named):
    with pytest.raises(ValueError, match=named):
        dw.simulate(**RUN, arena=arena)


def test_a_pictures_bytes_are_taken_for_a_mask():
    mask = np.hypot(*np.mgrid[-10:11, -10:11]) < 9
    settings = {"backend": "cpu", "seed": 1, "trajectories": 1, "duration": 1, "arena_pixel": 0.5}
    as_bytes = dw.simulate(arena=255 * mask.astype(np.uint8), **settings)
    np.testing.assert_array_equal(as_bytes.position, dw.simulate(arena=mask, **settings).position)
