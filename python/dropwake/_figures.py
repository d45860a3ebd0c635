"""Draws the core's figures on matplotlib axes. Every point and error comes from the core."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

_STYLES: dict[str, dict[str, Any]] = {
    "Line": {"linewidth": 1.5},
    "Dashed": {"linewidth": 1.2, "linestyle": "--"},
    "Dotted": {"linewidth": 1.5, "linestyle": ":"},
    "Trace": {"linewidth": 0.8},
    "Halo": {"linewidth": 6, "alpha": 0.55},
    "Solid": {"linewidth": 0.5},
    "Dots": {"linestyle": "none", "marker": "o", "markersize": 3.5},
    "Rings": {"linestyle": "none", "marker": "o", "markersize": 7, "markerfacecolor": "none"},
}
_PANEL_INCHES = (5.2, 4.2)
_FEW = 200
# A map has no empty corner for its legend.
_UNDER_A_MAP: dict[str, Any] = {
    "loc": "upper center",
    "bbox_to_anchor": (0.5, -0.14),
    "ncols": 3,
    "frameon": False,
}


def draw(figure: dict[str, Any], axes: Axes | Sequence[Axes] | None, only: int | None) -> Any:
    panels = figure["panels"]
    if only is not None and only not in range(len(panels)):
        raise ValueError(f"panel = {only}: give a number from 0 to {len(panels) - 1}")
    if only is not None or isinstance(axes, Axes):
        panels = [panels[only or 0]]
    if axes is None:
        columns = min(figure["columns"], len(panels))
        rows = -(-len(panels) // columns)
        # The compressed layout keeps a colour bar as tall as its map.
        layout = "compressed" if all(panel["is_map"] for panel in panels) else "constrained"
        canvas = plt.figure(figsize=(_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), layout=layout)
        axes = [canvas.add_subplot(rows, columns, place + 1) for place in range(len(panels))]
    targets = np.ravel(np.array(axes, dtype=object))
    if len(targets) < len(panels):
        raise ValueError(
            f"{figure['name']} has {len(panels)} panels: give as many axes, or one and its panel"
        )
    for panel, target in zip(panels, targets, strict=False):
        _draw_panel(panel, target)
    return targets[0] if len(panels) == 1 else targets


def _literal(text: str) -> str:
    """Names come from users' files, and a pair of dollar signs would be typeset as mathematics."""
    return text.replace("$", r"\$")


def _pen(style: str, colour: list[int]) -> dict[str, Any]:
    return {**_STYLES[style], "color": "#{:02x}{:02x}{:02x}".format(*colour)}


def _has_data(series: dict[str, Any]) -> bool:
    return not series["is_guide"] and any(None not in point for point in series["points"])


def _draw_panel(panel: dict[str, Any], axes: Axes) -> None:
    axes.set_title(_literal(panel["title"]), fontsize="medium")
    if not panel["field"] and not any(_has_data(series) for series in panel["series"]):
        axes.text(0.5, 0.5, "The data give no values to show.", ha="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    for name in "xy":
        axis = panel[name]
        axes.set(
            **{f"{name}label": _literal(axis["label"]), f"{name}scale": "log" if axis["is_log"] else "linear"}
        )
    shading = None
    if panel["colour_bar"]:
        label, limits = panel["colour_bar"]
        shading = Normalize(*limits)
        bar = ScalarMappable(shading, "viridis")
        axes.figure.colorbar(bar, ax=axes, label=_literal(label), fraction=0.046, pad=0.04)
    if field := panel["field"]:
        values = np.array(field["values"], dtype=float).reshape(-1, field["columns"])
        (left, bottom), (right, top) = field["extent"]
        extent = (left, right, bottom, top)
        axes.imshow(values, "viridis", shading, interpolation="bilinear", origin="lower", extent=extent)
    for series in panel["series"]:
        _draw_series(series, axes, shading)
    for name, style, colour in panel["key"]:
        axes.add_artist(Line2D([], [], label=_literal(name), **_pen(style, colour)))
    limits = {f"{name}lim": panel[name]["range"] for name in "xy" if panel[name]["range"]}
    axes.set(**limits)
    if panel["is_map"]:
        axes.set_aspect("equal", adjustable="box" if limits else "datalim")
        # A small path far from the origin has long ticks, which would run together.
        axes.locator_params(axis="x", nbins=5)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small", **(_UNDER_A_MAP if panel["is_map"] else {}))


def _draw_series(series: dict[str, Any], axes: Axes, shading: Normalize | None) -> None:
    x, y = np.array(series["points"], dtype=float).reshape(-1, 2).T
    for values, scale in ((x, axes.get_xscale()), (y, axes.get_yscale())):
        values[(values <= 0) & (scale == "log")] = np.nan
    pen = _pen(series["style"], series["colour"])
    # matplotlib leaves a label that starts with an underscore out of the legend.
    label = _literal(series["legend"]).lstrip("_") if series["legend"] else f"_{series['name']}"
    if series["style"] == "Solid":
        is_drawn = np.isfinite(x)
        codes = np.where(np.r_[False, is_drawn[:-1]], Path.LINETO, Path.MOVETO)
        outline = Path(np.c_[x, y][is_drawn], codes[is_drawn])
        axes.add_artist(PathPatch(outline, facecolor=pen["color"], edgecolor="0.33", lw=pen["linewidth"]))
    elif series["is_guide"]:
        # Unlike `plot`, this does not widen the axes.
        axes.add_artist(Line2D(x, y, label=label, **pen))
    elif series["radius"]:
        # A dot shows where a droplet is too small to be seen at its true size.
        pen["markersize"] = 3.5 if len(x) <= _FEW else 0.5
        axes.plot(x, y, label=label, **pen)
        across = 2 * series["radius"]
        rims = {"edgecolor": "white", "linewidth": 0.4 if len(x) <= 10 * _FEW else 0, "zorder": 3}
        places = {"offsets": np.c_[x, y][np.isfinite(x)], "offset_transform": axes.transData}
        discs = EllipseCollection(across, across, 0, units="xy", facecolor=pen["color"], **places, **rims)
        axes.add_collection(discs, autolim=False)
    elif series["shades"] and shading:
        colours = plt.get_cmap("viridis").with_extremes(bad="black")(
            shading(np.array(series["shades"], float))
        )
        axes.scatter(x, y, c=colours, label=label)
    elif not series["errors"]:
        axes.plot(x, y, label=label, **pen)
    else:
        # A measured curve joins up over lags that have no pairs.
        known = np.isfinite(x + y)
        x, y, error = x[known], y[known], np.array(series["errors"], dtype=float)[known]
        axes.plot(x, y, label=label, **pen)
        if "marker" in pen:
            axes.errorbar(x, y, error, fmt="none", ecolor=pen["color"], elinewidth=1)
        else:
            axes.fill_between(x, y - error, y + error, color=pen["color"], alpha=0.25, linewidth=0)
