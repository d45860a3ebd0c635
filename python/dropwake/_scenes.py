"""One droplet or one box of a run: its concentration, and a picture of its paths."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from . import _tracks
from ._findings import Findings, drawing
from ._keyword_types import FieldOptions, Path, PlotOptions
from ._keywords import documented, plain
from ._watch import observing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack


def _checked(run: Any) -> Any:
    if isinstance(run, Findings):
        raise ValueError(
            "this needs a run, not its analysis. For the analysis's figures, call its own plot()"
        )
    if isinstance(run, pd.DataFrame | np.ndarray):
        raise ValueError('this needs a run. For measured tracks, call dropwake.analyze(tracks).plot("paths")')
    if isinstance(run, xr.Dataset) and "time" in run.coords and "time" not in run.dims:
        raise ValueError(
            f"the selection has lost its paths: keep all times, and give time={float(run.time):g}"
        )
    return run


@documented("field", FieldOptions)
def field(
    run: xr.Dataset | Path,
    time: float | None = None,
    *,
    progress: bool | None = None,
    **options: Unpack[FieldOptions],
) -> xr.DataArray:
    """The concentration around one droplet, or in one box, at one time.

    It is the run's snapshot if there is one, and is otherwise worked out from the saved paths.

    Parameters
    ----------
    run
        A Dataset from `simulate` or `open`, a selection from one such as `run.sel(mu=1)`, or a run's file.
    time
        The nearest saved time is taken. By default it is that of the last snapshot, or else of the last
        frame with a droplet.
    progress
        Whether long work shows a bar. By default it does in a terminal and a notebook.

    Returns
    -------
    xarray.DataArray
        The concentration as [y, x], with NaN in walls. Its `time` and parameters are coordinates.
    """
    with observing(progress) as observer:
        found = _tracks.examined(_checked(run), ("field", plain({**options, "time": time}), None), observer)
    described = json.loads(found.json())
    labels: dict[str, Any] = {axis: (axis, described[axis], {"units": "R"}) for axis in "yx"}
    labels["time"] = ((), described["time"], {"units": "T"})
    values = found.values().reshape(len(described["y"]), len(described["x"]))
    attributes = {"long_name": "concentration", "origin": described["origin"]}
    return xr.DataArray(values, labels | described["point"], ("y", "x"), "concentration", attributes)


@documented("plot", PlotOptions)
def plot(
    run: xr.Dataset | Path, ax: Axes | Sequence[Axes] | None = None, **options: Unpack[PlotOptions]
) -> Any:
    """Draws paths over their field and walls with matplotlib, one panel for each point of a sweep.

    Parameters
    ----------
    run
        A Dataset from `simulate` or `open`, a selection from one such as `run.sel(mu=1)`, or a run's file.
    ax
        The axes to draw on, one for each point. By default a figure is made.

    Returns
    -------
    matplotlib.axes.Axes or numpy.ndarray
        The axes of one panel, or an array of those of several.
    """
    draw = drawing()
    panels = None if ax is None else np.size(np.array(ax, dtype=object))
    with observing(progress=None) as observer:
        found = _tracks.examined(
            _checked(run), ("plot", plain({**options, "panels": panels}), None), observer
        )
        figure = json.loads(found.json())
        if share := figure["share_shown"]:
            observer.warn(f"this shows {share}. Choose others by their parameters, as with mu=1")
    return draw(figure, ax, None)
