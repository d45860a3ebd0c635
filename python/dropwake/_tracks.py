"""Hands the core whatever holds the tracks: files, a Dataset, a DataFrame or an array."""

import os
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from _dropwake import native
from numpy.typing import NDArray

from . import _files
from ._held_runs import flat, held_runs, is_of_a_run
from ._keywords import path_text
from ._watch import Observer

# A task's name, its keywords, and the file that a movie or an export goes to.
Request: TypeAlias = tuple[str, dict[str, Any], str | None]


def examined(tracks: Any, request: Request, observer: Observer) -> native.Findings:
    if isinstance(tracks, pd.DataFrame):
        return native.examine_columns(_columns(tracks), request, observer)
    listed = tracks if isinstance(tracks, list | tuple) else [tracks]
    if all(isinstance(path, str | os.PathLike) for path in listed):
        return native.examine_files([path_text(path, "tracks") for path in listed], request, observer)
    if any(map(is_of_a_run, listed)):
        names = ["the Dataset"] if len(listed) == 1 else [f"tracks[{place}]" for place in range(len(listed))]
        runs = [each if is_of_a_run(each) else _files.open(each) for each in listed]
        held = [part for run, name in zip(runs, names, strict=True) for part in held_runs(run, name)]
        return native.examine_runs(held, len(listed) == 1, request, observer)
    array = _numbers(tracks)
    return native.examine_array(array.ravel(), list(array.shape), request, observer)


def _numbers(tracks: Any) -> NDArray[np.float64]:
    try:
        array: Any = np.ma.asarray(tracks)
    except ValueError:
        raise ValueError("the tracks differ in length: pad them with NaN, or give a DataFrame") from None
    if array.dtype.kind not in "iuf":
        raise ValueError(
            f"the tracks cannot be this {type(tracks).__name__}: give a Dataset, a path, a DataFrame, or an "
            "array of real numbers as [time, droplet, 2]"
        )
    return np.asarray(array.astype(float, copy=False).filled(np.nan))


def _columns(table: pd.DataFrame) -> list[tuple[list[str], NDArray[np.float64] | list[str]]]:
    """The columns that `to_csv` would write, without an index that only repeats one or counts the rows."""
    has_several_headers = table.columns.nlevels > 1
    named: list[tuple[list[Any], Any]] = []
    for level, name in enumerate(table.index.names):
        if has_several_headers:
            named.append((list(table.columns.names), table.index.get_level_values(level)))
        elif name is not None and name not in table.columns:
            named.append(([name], table.index.get_level_values(level)))
    named += [(list(np.ravel([name])), table.iloc[:, place]) for place, name in enumerate(table.columns)]
    columns: list[tuple[list[str], NDArray[np.float64] | list[str]]] = []
    for names, values in named:
        header = ["" if name is None else str(name) for name in names]
        if values.dtype.kind == "m":
            columns.append(([f"{header[0]} (s)", *header[1:]], flat(values / pd.Timedelta(seconds=1))))
        # Ids past 2⁵³ would merge as doubles.
        elif values.dtype.kind == "f" or (values.dtype.kind in "iu" and not (abs(values) > 2**53).any()):
            columns.append((header, flat(values.to_numpy(dtype=float, na_value=np.nan))))
        else:
            cells = zip(values, pd.isna(values), strict=True)
            columns.append((header, ["" if is_missing else str(cell) for cell, is_missing in cells]))
    return columns
