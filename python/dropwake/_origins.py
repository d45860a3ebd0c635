"""Which run each droplet came from. `xr.concat` keeps only the first run's `attrs`, so the index remembers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Sums:
    """The packed statistics of a run with `keep`, and some frames of its kept paths."""

    packed: NDArray[np.uint8]
    droplets: NDArray[np.int64]
    frames: NDArray[np.floating[Any]]

    @staticmethod
    def frames_of(position: xr.Variable) -> NDArray[np.floating[Any]]:
        return position[[0, 1, len(position) // 2, -1]].to_numpy()

    def describe(self, position: xr.Variable, droplets: NDArray[Any]) -> bool:
        """Whether the positions of the droplets with these numbers are still the run's own."""
        own = self.frames[:, np.searchsorted(self.droplets, droplets).clip(max=len(self.droplets) - 1)]
        return len(position) > 1 and np.array_equal(self.frames_of(position), own, equal_nan=True)


@dataclass(frozen=True, eq=False)
class Origin:
    """A run, as its Dataset first described it."""

    attributes: Mapping[str, Any]
    initial_field: Any = None
    sums: Sums | None = None

    @property
    def droplets_per_box(self) -> int:
        return int(self.attributes.get("droplets", 1))

    def is_same_run(self, other: Origin) -> bool:
        return self is other or (
            self.attributes.get("config") == other.attributes.get("config")
            and np.array_equal(self.initial_field, other.initial_field)
        )

    def __deepcopy__(self, memo: Any) -> Origin:
        return self


@dataclass(frozen=True, eq=False)
class Origins:
    runs: tuple[Origin, ...]
    # Each droplet's place in `runs`.
    codes: NDArray[np.intp]

    @classmethod
    def of_one(cls, run: Origin, droplets: int) -> Origins:
        return cls((run,), np.zeros(droplets, np.intp))

    @classmethod
    def concat(cls, parts: Sequence[Origins]) -> Origins:
        runs: list[Origin] = []
        for run in (run for part in parts for run in part.runs):
            if not any(run.is_same_run(known) for known in runs):
                runs.append(run)

        def codes(part: Origins) -> NDArray[np.intp]:
            places = [[run.is_same_run(known) for known in runs].index(True) for run in part.runs]
            return np.array(places)[part.codes]

        return cls(tuple(runs), np.concatenate([codes(part) for part in parts]))

    def taken(self, chosen: Any) -> Origins:
        return Origins(self.runs, self.codes[chosen])

    def each(self) -> list[tuple[Origin, NDArray[np.intp]]]:
        """The runs that have droplets here, with those droplets' places."""
        return [(self.runs[code], np.flatnonzero(self.codes == code)) for code in np.unique(self.codes)]
