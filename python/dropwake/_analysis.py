"""The core's estimates, as pandas and xarray objects."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from . import _tracks
from ._findings import Findings
from ._keyword_types import AnalysisOptions, Path
from ._keywords import PARAMETERS, documented, plain
from ._messages import VOCABULARY, with_keywords
from ._origins import Origin
from ._points import coordinates
from ._watch import observing

if TYPE_CHECKING:
    from typing_extensions import Unpack


@documented("analyze", AnalysisOptions)
def analyze(
    tracks: xr.Dataset | pd.DataFrame | Path | Sequence[Path | xr.Dataset] | ArrayLike,
    *,
    progress: bool | None = None,
    **options: Unpack[AnalysisOptions],
) -> Analysis:
    """Measures speed, persistence, diffusivity and turning back, as `dropwake analyze` does.

    Parameters
    ----------
    tracks
        A Dataset from `simulate` or `open`, or a selection or concatenation of such; a run's file, or tables
        and folders of them; a DataFrame, such as trackpy's; or an array [time, droplet, 2], with NaN for a
        gap. A list of runs that differ only in their seed is pooled.
    progress
        Whether long work shows a bar. By default it does in a terminal and a notebook.

    Returns
    -------
    Analysis
    """
    with observing(progress) as observer:
        return Analysis(_tracks.examined(tracks, ("analyze", plain(options), None), observer))


class Analysis(Findings):
    """What `analyze` found. `print` gives the main findings, and a notebook shows the report."""

    _first_figure = "msd"

    def __repr__(self) -> str:
        return f"{self._text}\n`estimates` has every estimate, and its column `reasons` says why any is withheld.\n"

    @property
    def groups(self) -> list[dict[str, Any]]:
        """The JSON's groups: one for each parameter point. An estimate that is withheld is None."""
        return list(self._json["groups"])

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each point. An estimate that is withheld is NaN, and the column `reasons` says why."""
        return pd.DataFrame([_row(group) for group in self.groups])

    @cached_property
    def curves(self) -> xr.Dataset:
        """The mean square displacement and the other curves, as [point, lag]. `sel(mu=1)` selects points."""
        groups, units = self.groups, self._json["units"]
        variables = {}
        for name, unit in VOCABULARY["curves"].items():
            values = np.array([group[name] for group in groups], dtype=float)
            attributes = {"units": unit.format(**units)} if unit else {}
            variables[name] = xr.Variable(("point", "lag"), values, attributes)
        labels = {"lag": variables.pop("lag")[0], "point": xr.Variable("point", np.arange(len(groups)))}
        labels["name"] = xr.Variable("point", [group["name"] for group in groups])
        for name in PARAMETERS:
            values = self.estimates["speed_theory" if name == "speed" else name].to_numpy()
            if not np.isnan(values).all():
                labels[name] = xr.Variable("point", values)
        # A point's name has the parameters that were set, as a config does.
        origin = Origin({"config": ", ".join(group["name"] for group in groups)})
        return xr.Dataset(variables, coordinates(labels, "point", PARAMETERS, origin))


def _row(group: dict[str, Any]) -> dict[str, Any]:
    row = {}
    for key, value in group.items():
        if key.endswith("_range"):
            row[f"{key}_from"], row[f"{key}_to"] = value or (np.nan, np.nan)
        elif key in ("crowd", "exits"):
            row |= {f"{key}_{name}": cell for name, cell in _row(value or {}).items()}
        elif key == "reasons":
            row[key] = with_keywords("; ".join(f"{name}: {reason}" for name, reason in value.items()))
        elif key != "occupancy" and not isinstance(value, list | dict):
            row[key] = np.nan if value is None else value
    return row
