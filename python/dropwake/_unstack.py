"""A sweep's one axis of droplets becomes an axis for each thing that varies."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from ._boxes import box_places, has_boxes, own_boxes
from ._files import lazy, part_of, with_settings
from ._keywords import PARAMETERS
from ._origins import Origins
from ._points import as_indexer, numbers_and_origins

Run = TypeVar("Run", xr.Dataset, xr.DataArray)
# A grid this many times the data's size is refused, unless it is under so many bytes.
_MOST_PADDING = 4
_SMALL_BYTES = 2**30


def unstack(run: Run) -> Run:
    """Gives a run a dimension for each swept parameter, and one for the trajectory.

    >>> position = dropwake.unstack(run).position  # [time, mu, trajectory, axis]
    >>> position.sel(mu=1) - position.sel(mu=0.01)  # pairs the trajectories that share their noise

    Parameters
    ----------
    run
        A Dataset from `simulate` or `open`, a selection, concatenation or variable of one, or an analysis's
        `curves`. A file's arrays stay lazy.

    Returns
    -------
    xarray.Dataset or xarray.DataArray
        Droplets that share a box keep a dimension `droplet`, for their place in it. Concatenated seeds get a
        dimension `seed`. A parameter with one value is a scalar, and a combination that the run lacks is NaN.
    """
    if isinstance(run, xr.DataArray):
        return unstack(run.to_dataset(name="values"))["values"].rename(run.name)
    if not isinstance(run, xr.Dataset):
        raise ValueError(f"run cannot be this {type(run).__name__}: give a Dataset from simulate or open")
    stacked = "point" if "point" in run.dims else "droplet"
    if not run.sizes.get(stacked) or stacked == "droplet" and _column(run, "trajectory", stacked) is None:
        raise ValueError(
            "there are no droplets with their trajectory and parameters: give a run, or its position. For a "
            "field, unstack the whole run"
        )
    run = with_settings(run) if stacked == "droplet" else run
    numbers, origins = numbers_and_origins(run, stacked)
    axes = _axes(run, stacked, numbers, origins)
    labels, places = _grid(axes, run)
    # The droplets of a box stand for it.
    firsts = places.max(axis=-1) if "droplet" in axes else places
    box_axes = [name for name in axes if name != "droplet"]

    data: dict[Hashable, xr.Variable] = {}
    coordinates: dict[Hashable, Any] = {name: label for name, label in labels.items()}
    for name, variable in run.variables.items():
        if name in axes or name in (stacked, "realisation"):
            continue
        if "realisation" in variable.dims and has_boxes(run):
            variable, boxes = _of_boxes(run, name, firsts)
            variable = _spread(variable, "realisation", box_axes, boxes)
        elif name in run.coords and variable.dims == (stacked,):
            variable = _least(variable, list(axes), places)
        elif stacked in variable.dims:
            variable = _spread(variable, stacked, list(axes), places)
        (coordinates if name in run.coords else data)[name] = variable
    # The attributes of a concatenation are those of its first run.
    lost = ("seed", "config") if len(origins.runs) > 1 else ()
    return xr.Dataset(data, coordinates, {key: value for key, value in run.attrs.items() if key not in lost})


def _column(run: xr.Dataset, name: str, stacked: str) -> NDArray[Any] | None:
    variable = run.variables.get(name)
    return variable.values if variable is not None and variable.dims == (stacked,) else None


def _axes(run: xr.Dataset, stacked: str, numbers: NDArray[Any], origins: Origins) -> dict[str, NDArray[Any]]:
    """The new dimensions, each with its value at every droplet."""
    columns = {name: values for name in PARAMETERS if (values := _column(run, name, stacked)) is not None}
    varying = {name: values for name, values in columns.items() if len(np.unique(values)) > 1}
    axes = {name: values for name, values in varying.items() if _is_set(name, origins)}
    # What follows from those, as ν does from μ and the speed, is no dimension.
    for name, values in varying.items():
        if _combinations([*axes.values(), values]) > _combinations(list(axes.values())):
            axes[name] = values
    seeds = np.array([each.attributes.get("seed", 0) for each in origins.runs], np.uint64)[origins.codes]
    points = _combinations(list(axes.values()))
    if "seed" not in run.dims and _combinations([*axes.values(), seeds]) > points:
        axes["seed"] = seeds.astype(np.int64) if seeds.max() < 2**63 else seeds
    if stacked == "droplet":
        axes["trajectory"] = run["trajectory"].to_numpy()
        per_box = max(each.droplets_per_box for each in origins.runs)
        if per_box > 1:
            axes["droplet"] = numbers % per_box
    return axes


def _is_set(name: str, origins: Origins) -> bool:
    return any(re.search(rf"\b{name} = ", each.attributes.get("config", "")) for each in origins.runs)


def _combinations(columns: list[NDArray[Any]]) -> int:
    codes = np.zeros(1, np.intp)
    for values in columns:
        distinct, places = np.unique(values, return_inverse=True)
        codes = np.unique(codes * len(distinct) + places, return_inverse=True)[1]
    return int(codes.max()) + 1


def _grid(axes: dict[str, NDArray[Any]], run: xr.Dataset) -> tuple[dict[str, xr.Variable], NDArray[np.intp]]:
    """The labels of each dimension, and the place of the droplet in each cell, or -1."""
    count = run.sizes.get("point") or run.sizes["droplet"]
    found = {name: np.unique(values, return_inverse=True) for name, values in axes.items()}
    shape = tuple(len(labels) for labels, _ in found.values())
    padding = math.prod(shape) / count
    if padding > _MOST_PADDING and padding * run.nbytes > _SMALL_BYTES:
        raise ValueError(
            f"the points are no grid: only one in {padding:.0f} of the combinations of {', '.join(axes)} was "
            "run. Select some first, or use groupby"
        )
    places = np.full(shape, -1, np.intp)
    places[tuple(codes for _, codes in found.values())] = np.arange(count) if axes else 0
    if np.count_nonzero(places >= 0) < count:
        raise ValueError(
            f"several droplets have the same {', '.join(axes) or 'parameters'}, as when one is selected twice, "
            "a value is listed twice, or the runs differ in another setting: keep one of each"
        )
    attributes = {name: run.variables[name].attrs for name in axes if name in run.variables}
    labels = {name: xr.Variable(name, values, attributes.get(name)) for name, (values, _) in found.items()}
    return labels, places


def _of_boxes(
    run: xr.Dataset, name: Hashable, firsts: NDArray[np.intp]
) -> tuple[xr.Variable, NDArray[np.intp]]:
    """A variable of the boxes, and the place in it of each of these droplets' box."""
    if "droplet" not in run.variables[name].dims:
        return run.variables[name], np.where(firsts < 0, -1, box_places(run)[firsts])
    is_held = firsts >= 0
    return own_boxes(run, name, firsts[is_held]), np.where(
        is_held, is_held.cumsum().reshape(firsts.shape) - 1, -1
    )


def _least(label: xr.Variable, axes: list[str], places: NDArray[np.intp]) -> xr.Variable:
    """A label of the droplets, on only those of the new dimensions along which it changes."""
    codes = np.append(np.unique(label.values, return_inverse=True)[1], -1)
    kept: list[str] = []
    for name in axes:
        axis = len(kept)
        some = places.max(axis=axis, keepdims=True)
        if ((codes[places] == codes[some]) | (places < 0)).all():
            places = some.squeeze(axis)
        else:
            kept.append(name)
    return _spread(label.to_base_variable(), label.dims[0], kept, places)


def _spread(
    variable: xr.Variable, stacked: Hashable, axes: list[str], places: NDArray[np.intp]
) -> xr.Variable:
    axis = variable.dims.index(stacked)
    array = _SpreadArray(variable, axis, places)
    data = array.read((slice(None),) * len(array.shape)) if variable._in_memory else lazy(array)
    return xr.Variable((*variable.dims[:axis], *axes, *variable.dims[axis + 1 :]), data, variable.attrs)


class _SpreadArray(BackendArray):
    """A variable with one axis laid out as `places` says. Droplets that are in order are not copied."""

    def __init__(self, variable: xr.Variable, axis: int, places: NDArray[np.intp]) -> None:
        self._variable, self._axis, self._places = variable, axis, places
        self.shape = (*variable.shape[:axis], *places.shape, *variable.shape[axis + 1 :])
        self.dtype = variable.dtype
        if (places < 0).any():
            self.dtype = (
                np.result_type(self.dtype, np.float32) if self.dtype.kind in "biuf" else np.dtype(object)
            )

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return part_of(self, key, indexing.IndexingSupport.BASIC, self.read)

    def read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        """The key has integers and slices."""
        end = self._axis + self._places.ndim
        before, after = key[: self._axis], key[end:]
        places = np.asarray(self._places[key[self._axis : end]])
        axis, is_held = sum(isinstance(each, slice) for each in before), places.ravel() >= 0
        values = self._variable[(*before, as_indexer(places.ravel()[is_held]), *after)].values
        outer, inner = values.shape[:axis], values.shape[axis + 1 :]
        if not is_held.all():
            held, values = values, np.full((*outer, places.size, *inner), np.nan, self.dtype)
            np.moveaxis(values, axis, 0)[is_held] = np.moveaxis(held, axis, 0)
        return values.astype(self.dtype, copy=False).reshape((*outer, *places.shape, *inner))
