"""A run as a movie, a table or frames for OVITO."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import xarray as xr

from . import _tracks
from ._keyword_types import ExportOptions, MovieOptions, Path
from ._keywords import documented, path_text, plain
from ._watch import observing

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _written(
    command: str, run: xr.Dataset | Path, output: Path, options: Mapping[str, Any], progress: bool | None
) -> dict[str, Any]:
    request = (command, plain(options), path_text(output, "output"))
    with observing(progress) as observer:
        return dict(json.loads(_tracks.examined(run, request, observer).json()))


@documented("movie", MovieOptions)
def movie(
    run: xr.Dataset | Path, output: Path, *, progress: bool | None = None, **options: Unpack[MovieOptions]
) -> dict[str, Any]:
    """Films one droplet or one box, as `dropwake movie` does.

    Parameters
    ----------
    run
        A Dataset from `simulate` or `open`, a selection from one, or a run's file.
    output
        A .gif, or with ffmpeg installed an .mp4.
    progress
        Whether long work shows a bar. By default it does in a terminal and a notebook.

    Returns
    -------
    dict
        What the command prints with `--json`.
    """
    return _written("movie", run, output, options, progress)


@documented("export", ExportOptions)
def export(run: xr.Dataset | Path, output: Path, **options: Unpack[ExportOptions]) -> dict[str, Any]:
    """Writes positions for other programs, as `dropwake export` does.

    Parameters
    ----------
    run
        A Dataset from `simulate` or `open`, a selection from one, or a run's file.
    output
        A .csv, or an .xyz for OVITO.

    Returns
    -------
    dict
        What the command prints with `--json`.
    """
    return _written("export", run, output, options, progress=False)
