"""Hands the core whatever holds the tracks: files, a Dataset, a DataFrame or an array."""

import os
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from _dropwake import native
from numpy.typing import NDArray

from . import _files
from ._keywords import PARAMETERS, path_text, plain
from ._watch import Observer

_SERIES_AXES = ("time", "droplet", "axis")
_FIELD_AXES = ("field_time", "realisation", "y", "x")
_OF_DROPLETS = ("droplet", "trajectory", "diverged", *PARAMETERS)

# A task's name, its keywords, and the file that a movie or an export goes to.
Request: TypeAlias = tuple[str, dict[str, Any], str | None]


def examined(tracks: Any, request: Request, observer: Observer) -> native.Findings:
    if (
        isinstance(tracks, xr.DataArray)
        and {"time", "axis"} <= set(tracks.dims)
        and "droplet" in tracks.coords
    ):
        tracks = tracks.to_dataset(name="position")
    if isinstance(tracks, xr.Dataset):
        return _of_dataset(tracks, request, observer)
    if isinstance(tracks, pd.DataFrame):
        return native.examine_columns(_columns(tracks), request, observer)
    listed = tracks if isinstance(tracks, list | tuple) else [tracks]
    if all(isinstance(path, str | os.PathLike) for path in listed):
        return native.examine_files([path_text(path, "tracks") for path in listed], request, observer)
    array = _numbers(tracks)
    return native.examine_array(array.ravel(), list(array.shape), request, observer)


def _numbers(tracks: Any) -> NDArray[np.float64]:
    try:
        array: Any = np.ma.asarray(tracks)
    except ValueError:
        raise ValueError("the tracks differ in length: pad them with NaN, or give a DataFrame") from None
    if array.dtype.kind not in "iuf":
        raise ValueError(
            f"the tracks cannot be this {type(tracks).__name__}: give a Dataset, a path, a DataFrame, or an "
            "array of real numbers as [time, droplet, 2]"
        )
    return np.asarray(array.astype(float, copy=False).filled(np.nan))


def _flat(values: Any) -> NDArray[np.float64]:
    return np.ascontiguousarray(values, dtype=float).ravel()


def _columns(table: pd.DataFrame) -> list[tuple[list[str], NDArray[np.float64] | list[str]]]:
    """The columns that `to_csv` would write, without an index that only repeats one or counts the rows."""
    has_several_headers = table.columns.nlevels > 1
    named: list[tuple[list[Any], Any]] = []
    for level, name in enumerate(table.index.names):
        if has_several_headers:
            named.append((list(table.columns.names), table.index.get_level_values(level)))
        elif name is not None and name not in table.columns:
            named.append(([name], table.index.get_level_values(level)))
    named += [(list(np.ravel([name])), table.iloc[:, place]) for place, name in enumerate(table.columns)]
    columns: list[tuple[list[str], NDArray[np.float64] | list[str]]] = []
    for names, values in named:
        header = ["" if name is None else str(name) for name in names]
        if values.dtype.kind == "m":
            columns.append(([f"{header[0]} (s)", *header[1:]], _flat(values / pd.Timedelta(seconds=1))))
        # Ids past 2⁵³ would merge as doubles.
        elif values.dtype.kind == "f" or (values.dtype.kind in "iu" and not (abs(values) > 2**53).any()):
            columns.append((header, _flat(values.to_numpy(dtype=float, na_value=np.nan))))
        else:
            cells = zip(values, pd.isna(values), strict=True)
            columns.append((header, ["" if is_missing else str(cell) for cell, is_missing in cells]))
    return columns


def _of_dataset(run: xr.Dataset, request: Request, observer: Observer) -> native.Findings:
    if "position" in run and "droplet" in run.coords and run["droplet"].ndim == 0:
        run = run.expand_dims("droplet")
    if "position" not in run or set(run["position"].dims) != set(_SERIES_AXES) or run.sizes["axis"] != 2:
        raise ValueError("the Dataset has no position[time, droplet, axis]: give one from simulate or open")
    # The core finds a point's droplets by their order.
    numbers = run.get_index("droplet")
    if numbers.is_unique and not numbers.is_monotonic_increasing:
        run = run.sortby("droplet")
    large = {"position": run["position"].variable.transpose(*_SERIES_AXES)}
    droplets = run.sizes["droplet"]
    arrays = {name: _flat(np.broadcast_to(run[name], droplets)) for name in _OF_DROPLETS if name in run}
    wanted = ["time", "initial_field"]
    if "field" in run and set(run["field"].dims) == set(_FIELD_AXES):
        large["field"] = run["field"].variable.transpose(*_FIELD_AXES)
        wanted += _FIELD_AXES
    arrays |= {name: _flat(run[name]) for name in wanted if name in run}

    def fetch(name: str, first: tuple[int, int], second: tuple[int, int]) -> NDArray[np.float64]:
        return _flat(large[name][slice(*first), slice(*second)].to_numpy())

    return native.examine_run(plain(_attributes(run)), arrays, droplets, fetch, request, observer)


def _attributes(run: xr.Dataset) -> dict[str, Any]:
    attributes = run.attrs
    # xarray's own readers do not see the group that holds the settings.
    if "config" not in attributes and os.path.isfile(run.encoding.get("source", "")):
        with _files.open(run.encoding["source"]) as stored:
            attributes = stored.attrs
    return {
        name: attributes.get(name)
        for name in ("config", "backend", "device", "force_error", "force_error_worst")
    }
