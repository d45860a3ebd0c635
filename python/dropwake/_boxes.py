"""A run with snapshots has two axes that belong together: its droplets, and their boxes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from xarray.core import dtypes
from xarray.core.indexes import PandasIndex

from ._points import as_indexer, numbers_and_origins


class _SomeBoxes(PandasIndex):
    """The boxes of a selection. Those of two points have no label in common, so their difference would be empty."""

    def join(self, other: _SomeBoxes, how: str = "inner") -> _SomeBoxes:
        joined = super().join(other, how)
        if joined.index.empty and not (self.index.empty or other.index.empty):
            raise ValueError(
                "xarray pairs these by the labels of 'realisation', and they have none in common. To pair the "
                "boxes of two points, first give the run to dropwake.unstack"
            )
        return joined


class DatasetWithBoxes(xr.Dataset):  # type: ignore[no-untyped-call]
    """Keeps the boxes of the droplets that are selected, which no index can do from another dimension.

    `sel`, `sortby`, `groupby` and the like all select through `isel`.
    """

    __slots__ = ()

    def isel(
        self,
        indexers: Mapping[Any, Any] | None = None,
        drop: bool = False,
        missing_dims: Any = "raise",
        **indexers_kwargs: Any,
    ) -> DatasetWithBoxes:
        selected = super().isel(indexers, drop, missing_dims, **indexers_kwargs)
        asked = indexers or indexers_kwargs
        if "droplet" not in asked or "realisation" in asked or not has_boxes(self):
            return selected
        chosen = xr.Variable("droplet", box_places(self)).isel(droplet=_bare(asked["droplet"]))
        places = pd.unique(chosen.values.ravel())
        selected = selected.isel(realisation=as_indexer(places[places >= 0]))
        if selected.sizes["realisation"] == self.sizes["realisation"] or "realisation" not in self.xindexes:
            return selected
        return selected.drop_indexes("realisation").set_xindex("realisation", _SomeBoxes)

    def where(self, cond: Any, other: Any = dtypes.NA, drop: bool = False) -> Any:
        """A condition on the droplets masks their boxes, where xarray would copy each box for each droplet."""
        cond = cond(self) if callable(cond) else cond
        if not (isinstance(cond, xr.DataArray) and "droplet" in cond.dims and has_boxes(self)):
            return super().where(cond, other, drop)
        run, cond = xr.align(self, cond, exclude=set(cond.dims) - {"droplet"})
        other = other(run) if callable(other) else other
        passes = cond.any([name for name in cond.dims if name != "droplet"]).to_numpy()
        boxes = (run.isel(droplet=passes) if drop else run).drop_dims({"droplet", "time"} & set(run.dims))
        if not drop:
            is_kept = xr.Variable("realisation", np.isin(run["realisation"], box_numbers(run)[passes]))
            fields = {name: each for name, each in boxes.items() if "realisation" in each.dims}
            boxes = boxes.assign({name: each.where(is_kept) for name, each in fields.items()})
        masked = run.drop_vars(list(boxes.data_vars)).drop_dims("realisation")
        return boxes.assign(xr.Dataset.where(masked, cond, other, drop).data_vars)

    def to_dataframe(self, dim_order: Any = None) -> pd.DataFrame:
        if has_boxes(self) and self.sizes["realisation"] > 1:
            raise ValueError(
                "the table would pair each droplet with every box's field: take run.position.to_dataframe(), "
                "or dropwake.unstack(run).field.to_dataframe()"
            )
        return super().to_dataframe(dim_order)


def _keeping_boxes(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def wrapped(*arguments: Any, **keywords: Any) -> Any:
        result = method(*arguments, **keywords)
        if type(result) is xr.Dataset and has_boxes(result):
            result.__class__ = DatasetWithBoxes
        return result

    return wrapped


# xarray builds a plain Dataset in these, whose selections would keep every box.
for _name in ("_binary_op", "astype", "clip", "fillna", "isnull", "map", "merge", "notnull", "round"):
    setattr(DatasetWithBoxes, _name, _keeping_boxes(getattr(xr.Dataset, _name)))


def _bare(indexer: Any) -> Any:
    return indexer.variable if isinstance(indexer, xr.DataArray) else indexer


def has_boxes(run: xr.Dataset) -> bool:
    return {"droplet", "realisation"} <= set(run.dims) and "realisation" in run.coords


def box_numbers(run: xr.Dataset) -> NDArray[np.int64]:
    """For each droplet, the `realisation` of its box."""
    numbers, origins = numbers_and_origins(run)
    return np.asarray(numbers // np.array([each.droplets_per_box for each in origins.runs])[origins.codes])


def box_places(run: xr.Dataset) -> NDArray[np.intp]:
    """For each droplet, where its box lies along `realisation`, or -1."""
    labels, places = np.unique(run["realisation"].to_numpy(), return_index=True)
    found = pd.Index(labels).get_indexer(pd.Index(box_numbers(run)))
    # Runs number their boxes alike, so one field for several runs may be that of any.
    is_ambiguous = len(numbers_and_origins(run)[1].runs) > 1 and not any(
        {"droplet", "realisation"} <= set(variable.dims) for variable in run.variables.values()
    )
    return np.where(is_ambiguous, -1, np.append(places, -1)[found])


def own_boxes(run: xr.Dataset, name: Any, droplets: Iterable[int]) -> xr.Variable:
    """Of a variable that `xr.concat` has copied for each droplet, these droplets' boxes, as `realisation`."""
    chosen = np.fromiter(droplets, np.intp)
    places = box_places(run)[chosen]
    picked: Any = run.variables[name].isel(
        droplet=xr.Variable("realisation", chosen), realisation=xr.Variable("realisation", places)
    )
    own: xr.Variable = picked.where(xr.Variable("realisation", places >= 0))
    return own.transpose(*(axis for axis in run.variables[name].dims if axis != "droplet"))
