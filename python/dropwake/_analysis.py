"""The core's estimates, as pandas and xarray objects."""

from __future__ import annotations

import html
import json
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from _dropwake import native
from numpy.typing import ArrayLike

from . import _tracks
from ._keyword_types import AnalysisOptions, Path
from ._keywords import PARAMETERS, VOCABULARY, documented, encoded
from ._points import coordinates
from ._watch import observing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack


@documented("analyze", AnalysisOptions)
def analyze(
    tracks: xr.Dataset | pd.DataFrame | Path | Sequence[Path] | ArrayLike,
    *,
    progress: bool | None = None,
    **options: Unpack[AnalysisOptions],
) -> Analysis:
    """Measures speed, persistence, diffusivity and turning back, as `dropwake analyze` does.

    Parameters
    ----------
    tracks
        A Dataset from `simulate` or `open`, or a selection from one; a run's file, or tables and folders of
        them; a DataFrame, such as trackpy's; or an array [time, droplet, 2], with NaN for a gap.
    progress
        Whether long work shows a bar. By default it does in a terminal and a notebook.

    Returns
    -------
    Analysis
    """
    with observing(progress) as observer:
        return Analysis(_tracks.analysed(tracks, encoded(options), observer))


class Analysis:
    """What `analyze` found. `print` gives the command's table, and a notebook shows the report."""

    def __init__(self, findings: native.Findings) -> None:
        self._findings: native.Findings | None = findings
        self._json: dict[str, Any] = json.loads(findings.json())
        self._text = findings.text()

    def to_dict(self) -> dict[str, Any]:
        """All that `dropwake analyze --json` prints, with a table's `quality` and a sweep's `differences`."""
        return self._json

    @property
    def groups(self) -> list[dict[str, Any]]:
        """The JSON's groups: one for each parameter point. An estimate that is withheld is None."""
        return list(self._json["groups"])

    @property
    def warnings(self) -> list[str]:
        """What was left out or assumed, and what limits the estimates."""
        return list(self._json["warnings"])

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
        return xr.Dataset(variables, coordinates(labels, "point", PARAMETERS))

    @cached_property
    def _report(self) -> dict[str, Any]:
        assert self._findings is not None
        with observing(progress=False) as observer:
            report = dict(json.loads(self._findings.report(observer)))
        # The tracks were held only to be drawn.
        self._findings = None
        return report

    @property
    def figures(self) -> dict[str, list[str]]:
        """The name of each figure that `plot` can draw, and the titles of its panels."""
        return {
            figure["name"]: [panel["title"] for panel in figure["panels"]]
            for figure in self._report["figures"]
        }

    def plot(
        self, figure: str = "msd", ax: Axes | Sequence[Axes] | None = None, *, panel: int | None = None
    ) -> Any:
        """Draws one of the report's figures with matplotlib.

        Parameters
        ----------
        figure
            One of `figures`.
        ax
            The axes to draw on. A single one gets the first panel, or `panel`. By default a figure is made.
        panel
            The number of the one panel to draw, from 0.

        Returns
        -------
        matplotlib.axes.Axes, or an array of them if several panels are drawn.
        """
        try:
            from ._figures import draw
        except ImportError as missing:
            raise ImportError(f"plot needs matplotlib ({missing}): pip install matplotlib") from None
        found = {each["name"]: each for each in self._report["figures"]}
        if figure not in found:
            raise ValueError(f"figure = {figure}: choose one of {', '.join(found)}")
        return draw(found[figure], ax, panel)

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        return str(self._report["html"])

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook's.
        style = "width: 100%; height: 48rem; border: 1px solid #ddd; background: #fff"
        page = html.escape(self.to_html())
        return f'<iframe title="dropwake report" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'

    def __repr__(self) -> str:
        return self._text

    def __getstate__(self) -> dict[str, Any]:
        """A pickled analysis takes its report along, and not its tracks."""
        return {"_report": self._report, "_findings": None, "_json": self._json, "_text": self._text}


def _row(group: dict[str, Any]) -> dict[str, Any]:
    row = {}
    for key, value in group.items():
        if key.endswith("_range"):
            row[f"{key}_from"], row[f"{key}_to"] = value or (np.nan, np.nan)
        elif key == "reasons":
            row[key] = "; ".join(f"{name}: {reason}" for name, reason in value.items())
        elif not isinstance(value, list | dict):
            row[key] = np.nan if value is None else value
    return row
