"""The index behind `run.sel(mu=1, speed=6)`.

xarray's own indexes select by one coordinate of a dimension at a time, or else replace the dimension's
labels, which `to_netcdf` then refuses.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from xarray.core.indexes import PandasIndex
from xarray.core.indexing import IndexSelResult

from ._origins import Origin, Origins

# Lets 0.1 + 0.2 find 0.3, and a value that was printed to twelve digits find itself.
_SAME_VALUE = 1e-11


@dataclass(eq=False, repr=False)
class PointIndex(xr.Index):
    """Selects the droplets, or the results, that have given values of the parameters."""

    dimension: Hashable
    # The dimension's own labels, by which two objects are aligned.
    labels: NDArray[Any]
    columns: dict[Hashable, NDArray[Any]]
    origins: Origins

    @classmethod
    def concat(
        cls,
        indexes: Sequence[PointIndex],
        dim: Hashable,
        positions: Iterable[Iterable[int]] | None = None,
    ) -> PointIndex:
        unshared = {name for index in indexes for name in index.columns.keys() ^ indexes[0].columns.keys()}
        if unshared:
            raise ValueError(
                f"only some of these runs have {', '.join(sorted(map(str, unshared)))}, so they are of different "
                "models and cannot share an axis of droplets: analyse each alone"
            )
        order = slice(None) if positions is None else np.argsort([at for some in positions for at in some])
        columns = {
            name: np.concatenate([index.columns[name] for index in indexes]) for name in indexes[0].columns
        }
        labels = np.concatenate([index.labels for index in indexes])
        return cls(dim, labels, columns, Origins.concat([index.origins for index in indexes]))._taken(order)

    def __repr__(self) -> str:
        """xarray shows this when two objects have different parameters, as those of two models do."""
        return (
            f"PointIndex({', '.join(map(str, self.columns))}), which dropwake.unstack makes into dimensions"
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A Dataset that an earlier release pickled has no origins."""
        vars(self).update({"origins": Origins.of_one(Origin({}), len(state["labels"])), **state})

    def create_variables(self, variables: Mapping[Any, xr.Variable] | None = None) -> dict[Any, xr.Variable]:
        attributes = {name: variable.attrs for name, variable in (variables or {}).items()}
        return {
            name: xr.Variable(self.dimension, values, attributes.get(name))
            for name, values in self.columns.items()
        }

    def to_pandas_index(self) -> pd.Index:
        return pd.MultiIndex.from_arrays(list(self.columns.values()), names=list(self.columns))

    def isel(self, indexers: Mapping[Any, Any]) -> PointIndex | None:
        chosen = indexers[self.dimension]
        if isinstance(chosen, xr.Variable):
            if chosen.dims != (self.dimension,):
                return None
            chosen = chosen.data
        return self._taken(chosen) if isinstance(chosen, slice) or np.ndim(chosen) == 1 else None

    def _taken(self, chosen: Any) -> PointIndex:
        columns = {name: values[chosen] for name, values in self.columns.items()}
        return PointIndex(self.dimension, self.labels[chosen], columns, self.origins.taken(chosen))

    def sel(self, labels: dict[Any, Any], method: str | None = None, tolerance: Any = None) -> IndexSelResult:
        if method not in (None, "nearest"):
            raise ValueError(f"method = {method}: parameters are selected exactly, or with 'nearest'")
        places = np.arange(len(self.labels))
        for name, wanted in labels.items():
            values = self.columns[name][places]
            if isinstance(wanted, slice):
                low = -np.inf if wanted.start is None else wanted.start
                high = np.inf if wanted.stop is None else wanted.stop
                places = places[(values >= low) & (values <= high)]
            else:
                found = [places[_matches(name, values, one, method, tolerance)] for one in np.ravel(wanted)]
                places = np.concatenate([places[:0], *found])
        return IndexSelResult({self.dimension: as_indexer(places)})

    def equals(self, other: xr.Index, *, exclude: frozenset[Hashable] | None = None) -> bool:
        return (
            isinstance(other, PointIndex)
            and np.array_equal(self.labels, other.labels)
            and self.columns.keys() == other.columns.keys()
            and all(
                np.array_equal(own, other.columns[name], equal_nan=True) for name, own in self.columns.items()
            )
        )

    def join(self, other: PointIndex, how: str = "inner") -> PointIndex:
        """A parameter on which the two disagree becomes NaN."""
        ours, theirs = pd.Index(self.labels), pd.Index(other.labels)
        if ours.equals(theirs):
            labels = self.labels
        else:
            labels = (ours.union(theirs) if how == "outer" else ours.intersection(theirs)).to_numpy()
        here, there = self._places_of(labels), other._places_of(labels)
        self._check_pairs(other, here, there, how)
        columns = {}
        for name, values in self.columns.items():
            own, others = values[here], other.columns[name][there]
            is_agreed = (there < 0) | (own == others)
            columns[name] = np.where(
                here < 0, others, own if is_agreed.all() else np.where(is_agreed, own, np.nan)
            )
        if len(self.origins.runs) == len(other.origins.runs) == 1:
            origins = Origins.of_one(self.origins.runs[0], len(labels))
        else:
            origins = Origins.concat([self.origins, other.origins])
            origins = origins.taken(np.where(here < 0, len(self.labels) + there, here))
        return PointIndex(self.dimension, labels, columns, origins)

    def _check_pairs(
        self, other: PointIndex, here: NDArray[np.intp], there: NDArray[np.intp], how: str
    ) -> None:
        """xarray pairs droplets by their numbers, which mean the same only in runs of the same shape."""
        is_pair = (here >= 0) & (there >= 0)
        differing = {
            name
            for name, own in self.columns.items()
            if not np.array_equal(own[here[is_pair]], other.columns[name][there[is_pair]], equal_nan=True)
        }
        has_no_pair = how == "inner" and not is_pair.any() and len(self.labels) * len(other.labels) > 0
        is_partial = is_pair.sum() < max(len(self.labels), len(other.labels))
        is_shifted = bool(differing) and is_partial and (self._is_sweep() or other._is_sweep())
        if has_no_pair or is_shifted or "trajectory" in differing:
            raise ValueError(
                f"xarray pairs these by the labels of {self.dimension!r}, and "
                f"{'they have none in common' if has_no_pair else 'equal labels mean different things in them'}. "
                "To pair points, or their trajectories, first give each to dropwake.unstack"
            )

    def _is_sweep(self) -> bool:
        return any(len(np.unique(own)) > 1 for name, own in self.columns.items() if name != "trajectory")

    def reindex_like(self, other: PointIndex) -> dict[Hashable, Any]:
        return {self.dimension: self._places_of(other.labels)}

    def _places_of(self, labels: NDArray[Any]) -> NDArray[np.intp]:
        if np.array_equal(labels, self.labels):
            return np.arange(len(labels))
        return np.asarray(pd.Index(self.labels).get_indexer(pd.Index(labels)))

    def roll(self, shifts: Mapping[Any, int]) -> PointIndex:
        return self._taken(np.roll(np.arange(len(self.labels)), shifts[self.dimension]))

    def rename(self, name_dict: Mapping[Any, Hashable], dims_dict: Mapping[Any, Hashable]) -> PointIndex:
        columns = {name_dict.get(name, name): values for name, values in self.columns.items()}
        return PointIndex(dims_dict.get(self.dimension, self.dimension), self.labels, columns, self.origins)


def as_indexer(places: NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """A slice if it can be, which gives a view where a list would give a copy."""
    is_range = len(places) > 0 and bool((np.diff(places) == 1).all())
    return slice(int(places[0]), int(places[-1]) + 1) if is_range else places


def numbers_and_origins(run: xr.Dataset, dimension: str = "droplet") -> tuple[NDArray[Any], Origins]:
    """Each droplet's number in its run, and that run. The index knows them even after a renumbering."""
    field = run.variables.get("initial_field")
    own = Origin(run.attrs, None if field is None or field.ndim != 2 else field.values)
    for index in run.xindexes.get_unique():
        if isinstance(index, PointIndex) and index.dimension == dimension:
            first, *others = index.origins.runs
            # Aligned objects all get the first one's index, but keep their attributes.
            if others or run.attrs.get("config") in (None, "", first.attributes.get("config")):
                return index.labels, index.origins
            return index.labels, Origins.of_one(own, len(index.labels))
    return run[dimension].to_numpy(), Origins.of_one(own, run.sizes[dimension])


def _matches(
    name: str, values: NDArray[Any], wanted: Any, method: str | None, tolerance: Any
) -> NDArray[np.bool_]:
    gaps = np.nan_to_num(np.abs(values - float(wanted)), nan=np.inf)
    least = gaps.min(initial=np.inf)
    if method is None:
        allowed = _SAME_VALUE * abs(wanted)
    else:
        allowed = np.finfo(float).max if tolerance is None else tolerance
    if not least <= allowed:
        known = np.array2string(np.unique(values), threshold=12, separator=", ")
        raise KeyError(f"{name} = {wanted} is not among {known}")
    return np.asarray(gaps == least)


def coordinates(
    variables: Mapping[str, xr.Variable], dimension: str, indexed: Iterable[str], origin: Origin
) -> xr.Coordinates:
    """The variables as coordinates, with one PointIndex over those that are `indexed`."""
    columns: dict[Hashable, NDArray[Any]] = {
        name: variables[name].data for name in indexed if name in variables
    }
    all_variables: dict[Hashable, xr.Variable] = {name: variable for name, variable in variables.items()}
    indexes: dict[Hashable, xr.Index] = {}
    for name, variable in variables.items():
        if variable.dims == (name,):
            indexes[name] = PandasIndex(pd.Index(variable.data), name, variable.dtype)
            all_variables.update(indexes[name].create_variables({name: variable}))
    if columns and dimension in variables:
        labels = variables[dimension].data
        index = PointIndex(dimension, labels, columns, Origins.of_one(origin, len(labels)))
        indexes.update(dict.fromkeys(columns, index))
    return xr.Coordinates(all_variables, indexes)
