"""Ensembles of swimming droplets that avoid their own chemical trail.

>>> run = dropwake.simulate(mu=[0.01, 1], speed=6, trajectories=256, seed=1)
>>> run.sel(mu=1).position
>>> dropwake.plot(run)
>>> dropwake.analyze(run).estimates

Keywords are the flags of the `dropwake` command, with underscores. Bad input raises ValueError.
"""

import os
import sys

from _dropwake import native

from . import theory
from ._analysis import Analysis, analyze
from ._dataframes import keep_parameters as _keep_parameters
from ._files import open
from ._fit import Fit, fit
from ._runs import run, simulate
from ._scenes import field, plot
from ._unstack import unstack
from ._watch import DropwakeWarning
from ._writers import export, movie

__all__ = [
    "Analysis",
    "DropwakeWarning",
    "Fit",
    "analyze",
    "export",
    "field",
    "fit",
    "movie",
    "open",
    "plot",
    "run",
    "simulate",
    "theory",
    "unstack",
]
__version__: str = native.VERSION

_keep_parameters()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=native.note_fork)
# Mesa's layer for choosing a display's GPU prints errors where there is no desktop.
if sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ:
    os.environ.setdefault("NODEVICE_SELECT", "1")
