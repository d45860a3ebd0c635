"""The core's fit of the model to tracks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from . import _tracks
from ._findings import Findings
from ._keyword_types import FitOptions, Path
from ._keywords import documented, plain
from ._watch import observing

if TYPE_CHECKING:
    from typing_extensions import Unpack

Intervals = dict[str, dict[str, float | None]]


@documented("fit", FitOptions)
def fit(
    tracks: xr.Dataset | pd.DataFrame | Path | Sequence[Path | xr.Dataset] | ArrayLike,
    *,
    progress: bool | None = None,
    **options: Unpack[FitOptions],
) -> Fit:
    """Tests tracks for memory and fits the model to them, as `dropwake fit` does.

    Parameters
    ----------
    tracks
        Whatever `analyze` takes. Measured tracks need `radius`, and a run must have one parameter point.
    progress
        Whether a bar is shown. By default it is in a terminal and a notebook.

    Returns
    -------
    Fit
    """
    with observing(progress) as observer:
        return Fit(_tracks.examined(tracks, ("fit", plain(options), None), observer))


class Fit(Findings):
    """What `fit` found. `print` gives the answers in words, and a notebook shows the report."""

    _first_figure = "memory"

    @property
    def parameters(self) -> Intervals:
        """Each parameter's `value`, and the `low` and `high` of its 95% interval, in radii and the tracks' time.

        An end that the data do not fix is None, and so is the value then. All are None if the model is rejected.
        """
        return dict(self._json["parameters"])

    @property
    def physical(self) -> Intervals:
        """As `parameters`, in the tracks' unit of length. `diffusivity` is the chemical's."""
        return dict(self._json["physical"])

    @property
    def response(self) -> dict[str, Any]:
        """How steps answer old trail, whatever drives the swimmer.

        `mu`, `diffusivity` and `strength` each have a `value`, a `low` and a `high`, which are None if no memory is found.
        """
        return dict(self._json["response"])

    @property
    def memory_p_value(self) -> float:
        """For the hypothesis that old trail has no effect."""
        return float(self._json["memory_p_value"])

    @property
    def fit_p_value(self) -> float:
        """For the hypothesis that the fitted model made these tracks. NaN with `only="response"`."""
        p_value = self._json["fit_p_value"]
        return float("nan" if p_value is None else p_value)

    @property
    def config(self) -> str:
        """The text of a config file that simulates the fitted model. Empty with `only="response"`."""
        return str(self._json["config"] or "")
