"""What an analysis and a fit have in common: their JSON, their text and their report."""

from __future__ import annotations

import html
import json
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from _dropwake import native

from ._messages import with_keywords
from ._watch import Observer, observing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def drawing() -> Callable[..., Any]:
    """The function that draws a figure. matplotlib is optional, and slow to import."""
    try:
        from ._figures import draw
    except ImportError as missing:
        raise ImportError(f"plot needs matplotlib ({missing}): pip install matplotlib") from None
    return draw


class Findings:
    _first_figure: str

    def __init__(self, findings: native.Findings) -> None:
        self._findings: native.Findings | None = findings
        self._json: dict[str, Any] = json.loads(findings.json())
        self._text = with_keywords(findings.text())

    def to_dict(self) -> dict[str, Any]:
        """All that the command prints with `--json`, such as a table's `quality`."""
        return self._json

    @property
    def warnings(self) -> list[str]:
        """What was left out or assumed, and what limits the estimates."""
        return [with_keywords(warning) for warning in self._json["warnings"]]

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
        self, figure: str | None = None, ax: Axes | Sequence[Axes] | None = None, *, panel: int | None = None
    ) -> Any:
        """Draws one of the report's figures with matplotlib.

        Parameters
        ----------
        figure
            One of `figures`. By default an analysis draws "msd", and a fit "memory".
        ax
            The axes to draw on. A single one gets the first panel, or `panel`. By default a figure is made.
        panel
            The number of the one panel to draw, from 0.

        Returns
        -------
        matplotlib.axes.Axes or numpy.ndarray
            The axes of one panel, or an array of those of several.
        """
        draw = drawing()
        figure = figure or self._first_figure
        found = {each["name"]: each for each in self._report["figures"]}
        if figure not in found:
            raise ValueError(f"figure = {figure}: choose one of {', '.join(found)}")
        if share := found[figure]["share_shown"]:
            Observer(progress=False).warn(
                f"the figure {figure} shows {share}. For others, analyse a selection such as "
                "run.sel(mu=[0.1, 1]), or draw from `curves` and `estimates`, which have them all"
            )
        return draw(found[figure], ax, panel)

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        return str(self._report["html"])

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook's.
        style = "width: 100%; height: 48rem; border: 1px solid #ddd; background: #fff"
        page = html.escape(with_keywords(self.to_html()))
        return f'<iframe title="dropwake report" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'

    def __repr__(self) -> str:
        return self._text

    def __getstate__(self) -> dict[str, Any]:
        """A pickled result takes its report along, and not its tracks."""
        return {"_report": self._report, "_findings": None, "_json": self._json, "_text": self._text}
