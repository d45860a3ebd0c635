"""A Dataset, taken apart into the runs that it has droplets of, for the core to put in order and check."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ._boxes import box_numbers, box_places, has_boxes, own_boxes
from ._files import with_settings
from ._keywords import PARAMETERS, plain
from ._origins import Origin
from ._points import as_indexer, numbers_and_origins

_SERIES_AXES = ("time", "droplet", "axis")
_FIELD_AXES = ("field_time", "realisation", "y", "x")
_ATTRIBUTES = ("config", "backend", "device", "force_error", "force_error_worst")


def flat(values: Any) -> NDArray[np.float64]:
    return np.ascontiguousarray(values, dtype=float).ravel()


def is_of_a_run(tracks: Any) -> bool:
    """Any other DataArray is a plain array of tracks."""
    if isinstance(tracks, xr.DataArray):
        return {"time", "axis"} <= set(tracks.dims) and not {"droplet", "trajectory"}.isdisjoint(
            tracks.coords
        )
    return isinstance(tracks, xr.Dataset)


def held_runs(run: xr.Dataset | xr.DataArray, name: str) -> list[Any]:
    """Each as `native.examine_runs` takes it."""
    if isinstance(run, xr.DataArray):
        run = run.to_dataset(name="position")
    if "position" in run and "droplet" in run.coords and run["droplet"].ndim == 0:
        run = run.expand_dims("droplet")
    axes = run["position"].dims if "position" in run else ()
    if set(axes) != set(_SERIES_AXES) or run.sizes["axis"] != 2:
        found = f", but position[{', '.join(map(str, axes))}]" if axes else ""
        raise ValueError(
            f"{name} has no position[time, droplet, axis]{found}: give one from simulate or open, before "
            "unstack. Give several seeds as a list, or concatenate them along droplet"
        )
    run = with_settings(run)
    numbers, origins = numbers_and_origins(run)
    parts = origins.each()
    names = [f"run {count + 1} of {name}" for count in range(len(parts))] if len(parts) > 1 else [name]
    held = []
    for (origin, places), part_name in zip(parts, names, strict=False):
        # Droplets that are in order are fetched many at a time.
        places = places[np.argsort(numbers[places], kind="stable")]
        held.append(_held(run, places, origin, part_name))
    return held


def _held(run: xr.Dataset, places: NDArray[np.intp], origin: Origin, name: str) -> Any:
    arrays = {"droplet": flat(numbers_and_origins(run)[0][places])}
    for label in ("trajectory", "diverged", "exit_time", "exit_index", *PARAMETERS):
        if label in run:
            # Concatenation or masking along another dimension copies a label along that.
            values = run.variables[label].to_base_variable()
            others = [axis for axis in values.dims if axis != "droplet"]
            values = values.reduce(np.fmax.reduce, others) if others else values
            arrays[label] = flat(np.broadcast_to(values, run.sizes["droplet"])[places])
    if "time" in run:
        arrays["time"] = flat(run["time"])
    if origin.initial_field is not None:
        arrays["initial_field"] = flat(origin.initial_field)
    large = {"position": run.variables["position"].transpose(*_SERIES_AXES)}
    if origin.sums and origin.sums.describe(large["position"][:, as_indexer(places)], arrays["droplet"]):
        arrays["statistics"] = flat(origin.sums.packed)
    if "field" in run and has_boxes(run) and set(run["field"].dims) - {"droplet"} == set(_FIELD_AXES):
        field, boxes = run.variables["field"], run["realisation"].to_numpy()
        if "droplet" in field.dims:
            boxes, firsts = np.unique(box_numbers(run)[places], return_index=True)
            field = own_boxes(run, "field", places[firsts])
        if (box_places(run)[places] >= 0).all():
            large["field"] = field.transpose(*_FIELD_AXES)
            arrays |= {axis: flat(run[axis]) for axis in _FIELD_AXES} | {"realisation": flat(boxes)}

    def fetch(variable: str, first: tuple[int, int], second: tuple[int, int]) -> NDArray[np.float64]:
        chosen = as_indexer(places[slice(*second)]) if variable == "position" else slice(*second)
        return flat(large[variable][slice(*first), chosen].to_numpy())

    attributes = plain({key: origin.attributes.get(key) for key in _ATTRIBUTES})
    return name, attributes, arrays, len(places), fetch
