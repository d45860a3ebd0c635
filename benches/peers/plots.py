"""The plots of docs/methods/performance.md."""

from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Curve = list[tuple[float, float]]

# Okabe and Ito's colours, with a marker each, so that no curve is told apart by colour alone.
STYLES = [("#0072B2", "o"), ("#D55E00", "s"), ("#009E73", "^"), ("#CC79A7", "D"), ("#000000", "v")]


def draw(curves: dict[str, Curve], x_label: str, y_label: str, path: Path) -> None:
    figure, axes = plt.subplots(figsize=(6.4, 4), layout="constrained")
    for (name, points), (colour, marker) in zip(curves.items(), STYLES, strict=False):
        axes.loglog(*zip(*points, strict=True), color=colour, marker=marker, label=name)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.legend()
    save(figure, axes, path)


def draw_bias(curves: dict[str, list[tuple[float, float, float]]], x_label: str, path: Path) -> None:
    figure, axes = plt.subplots(figsize=(6.4, 4), layout="constrained")
    axes.axhspan(-1, 1, color="0.9", label="within 1%")
    for (name, points), (colour, marker) in zip(curves.items(), STYLES, strict=False):
        cost, bias, error = zip(*points, strict=True)
        axes.errorbar(cost, bias, error, color=colour, marker=marker, label=name)
    axes.set(xscale="log", xlabel=x_label, ylabel="bias of the MSD at t = 30 (%)")
    figure.legend(loc="outside upper center", ncols=3, fontsize="small", frameon=False)
    save(figure, axes, path)


def save(figure: Figure, axes: Axes, path: Path) -> None:
    axes.grid(alpha=0.25)
    figure.savefig(path, dpi=110, metadata={"Software": None})
    plt.close(figure)
