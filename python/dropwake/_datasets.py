"""The core's description of a run becomes an xarray Dataset."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ._boxes import DatasetWithBoxes
from ._keywords import PARAMETERS
from ._origins import Origin, Sums
from ._points import coordinates

_SELECTABLE = [*PARAMETERS, "trajectory"]


def assembled(contents: Any, lazily: Callable[[str, list[int]], Any] | None = None) -> xr.Dataset:
    """`lazily` stands in for an array that stays in its file, given its name and shape."""
    described, attributes = contents
    data: dict[str, xr.Variable] = {}
    labels = {"axis": xr.Variable("axis", np.array(["x", "y"]))}
    for name, axes, shape, unit, long_name, values in described:
        array = lazily(name, shape) if values is None and lazily else values.reshape(shape)
        variable = xr.Variable(axes, array, {"long_name": long_name, **({"units": unit} if unit else {})})
        (labels if axes == [name] or name in _SELECTABLE else data)[name] = variable
    # The sums are no variable, since xarray would broadcast and average them.
    sums = None
    if (packed := data.pop("statistics", None)) is not None:
        sums = Sums(packed.values, labels["droplet"].values, Sums.frames_of(data["position"]))
    initial_field = data["initial_field"].values if "initial_field" in data else None
    origin = Origin(json.loads(attributes), initial_field, sums)
    kind = DatasetWithBoxes if "realisation" in labels else xr.Dataset
    return kind(data, coordinates(labels, "droplet", _SELECTABLE, origin), dict(origin.attributes))
