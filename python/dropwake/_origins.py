"""Which run each droplet came from. `xr.concat` keeps only the first run's `attrs`, so the index remembers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Origin:
    """A run, as its Dataset first described it."""

    attributes: Mapping[str, Any]
    initial_field: Any = None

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
