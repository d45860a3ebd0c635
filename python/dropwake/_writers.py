"""A run as a movie, a table or frames for OVITO."""

from __future__ import annotations

import base64
import json
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import xarray as xr

from . import _tracks
from ._keyword_types import ExportOptions, MovieOptions, Path
from ._keywords import documented, path_text, plain
from ._watch import observing

if TYPE_CHECKING:
    from typing_extensions import Unpack


# A notebook that holds a larger movie is slow to open and to save.
_MOST_EMBEDDED_BYTES = 20 << 20


class _Filmed(dict[str, Any]):
    """A notebook shows the movie itself."""

    path: str

    def _repr_html_(self) -> str | None:
        if not os.path.isfile(self.path) or os.path.getsize(self.path) > _MOST_EMBEDDED_BYTES:
            return None
        with open(self.path, "rb") as file:
            data = base64.b64encode(file.read()).decode()
        if self.path.lower().endswith(".mp4"):
            return f'<video controls loop src="data:video/mp4;base64,{data}"></video>'
        return f'<img alt="A movie of the run" src="data:image/gif;base64,{data}">'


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
        What the command prints with `--json`. A notebook shows it as the movie.
    """
    filmed = _Filmed(_written("movie", run, output, options, progress))
    filmed.path = os.path.abspath(path_text(output, "output"))
    return filmed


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
