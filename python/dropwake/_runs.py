"""Simulation, into memory or into a file."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from _dropwake import native

from ._datasets import assembled
from ._keyword_types import FileSettings, Path, Settings
from ._keywords import documented, path_text, plain
from ._watch import observing

if TYPE_CHECKING:
    from typing_extensions import Unpack


@documented("run", Settings)
def simulate(
    config: Path | None = None, *, progress: bool | None = None, **settings: Unpack[Settings]
) -> xr.Dataset:
    """Simulates an ensemble in memory, with the same bits as `dropwake run`.

    A SWEEP is a number, a list, an array, or a range such as "log:0.01:10:20". Several sweeps run every
    combination. `points` runs any list of points instead: dicts, a dict of columns, or a DataFrame.

    Parameters
    ----------
    config
        A TOML file of settings, or a run's file to repeat. Keywords win over it.
    progress
        Whether long work shows a bar. By default it does in a terminal and a notebook.

    Returns
    -------
    xarray.Dataset
        `position[time, droplet, axis]` and the rest of the file's datasets, with the settings in `attrs`.
        `sel(mu=1, speed=6)` selects the droplets of a point.
    """
    with observing(progress) as observer:
        return assembled(native.simulate(*_request(config, settings), observer))


@documented("run", FileSettings)
def run(
    output: Path | None = None,
    config: Path | None = None,
    *,
    progress: bool | None = None,
    **settings: Unpack[FileSettings],
) -> dict[str, Any]:
    """Streams an ensemble into an HDF5 file, as `dropwake run` does. `dropwake.open` reads it.

    Ctrl-C saves the work so far, and `resume=True` continues from there.

    Parameters
    ----------
    output
        The file to write. By default it is the one that `config` names. `draw` and `dry_run` need none.
    config, progress
        As for `simulate`.

    Returns
    -------
    dict
        The summary that `dropwake run --json` prints.
    """
    file = None if output is None else path_text(output, "output")
    with observing(progress) as observer:
        summary = native.run(file, *_request(config, settings), observer)
    return dict(json.loads(summary))


def _request(config: Path | None, settings: Mapping[str, Any]) -> tuple[str | None, dict[str, Any]]:
    arena = settings.get("arena")
    if hasattr(arena, "getpixel"):
        raise ValueError("arena: save the picture as a PNG, and give its path")
    if isinstance(arena, np.ndarray) and arena.dtype == np.uint8 and arena.max(initial=0) == 255:
        settings = {**settings, "arena": arena / 255}
    region = getattr(arena, "__geo_interface__", None)
    if region is not None:
        settings = {**settings, "arena": _outlines(region)}
        if not settings["arena"]:
            raise ValueError("arena: it is empty, and has no liquid: give a polygon with an area")
    points = settings.get("points")
    if isinstance(points, Mapping | pd.DataFrame):
        try:
            columns = np.broadcast_arrays(*(np.atleast_1d(points[name]) for name in points))
        except ValueError:
            raise ValueError(
                "the columns of points differ in length: give each a value for every point"
            ) from None
        rows = zip(*(column.ravel().tolist() for column in columns), strict=True)
        settings = {**settings, "points": [dict(zip(points, row, strict=True)) for row in rows]}
    return None if config is None else path_text(config, "config"), plain(settings)


def _outlines(region: Mapping[str, Any]) -> list[list[Sequence[float]]]:
    """The rings of a GeoJSON object's polygons, without any heights."""
    match region.get("type"):
        case "Polygon":
            return [[corner[:2] for corner in ring] for ring in region["coordinates"] if len(ring)]
        case "MultiPolygon":
            parts = [{"type": "Polygon", "coordinates": rings} for rings in region["coordinates"]]
        case "Feature":
            parts = [region["geometry"]]
        case "FeatureCollection" | "GeometryCollection":
            parts = region.get("features") or region.get("geometries", [])
        case other:
            raise ValueError(f"arena: a {other} has no area: give a polygon, such as its buffer(width / 2)")
    return [ring for part in parts for ring in _outlines(part)]
