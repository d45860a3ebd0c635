"""Shows the core's progress, and raises its warnings."""

import inspect
import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from tqdm import tqdm

from ._messages import errors_with_keywords, with_keywords

_SECONDS_BEFORE_BAR = 0.5
_TICKS = 1000
# The size is given because tqdm draws nothing in a terminal that reports none.
_BAR: dict[str, Any] = {
    "bar_format": "{percentage:3.0f}% |{bar}| {elapsed} so far, {remaining} left",
    "ncols": 72,
    "nrows": 24,
    "miniters": 0,
    "leave": False,
}


class DropwakeWarning(UserWarning):
    """Something that limits a result, such as a coarse time step or a tracking mistake."""


class Observer:
    """Follows one call into the core."""

    def __init__(self, progress: bool | None) -> None:
        self._progress = progress
        self._began = time.monotonic()
        self._bar: tqdm[None] | None = None

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def warn(self, message: str) -> None:
        if self._bar is not None:
            self._bar.clear()
        warnings.warn(with_keywords(message), DropwakeWarning, stacklevel=_level_of_caller())

    def note(self, line: str) -> None:
        """Advice, such as a long run's size, is shown where a bar would be. Other news is in the result."""
        if line.startswith("note: ") and self._is_shown():
            tqdm.write(with_keywords(line), file=sys.stderr)

    def advance(self, share: float) -> None:
        if self._bar is None and time.monotonic() - self._began > _SECONDS_BEFORE_BAR and self._is_shown():
            self._bar = tqdm(total=_TICKS, initial=int(share * _TICKS), **_BAR)
        if self._bar is not None:
            self._bar.update(max(int(share * _TICKS) - self._bar.n, 0))

    def _is_shown(self) -> bool:
        if self._progress is not None:
            return self._progress
        return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def observing(progress: bool | None) -> Iterator[Observer]:
    with closing(Observer(progress)) as observer, errors_with_keywords():
        yield observer


def _level_of_caller() -> int:
    """The stack level, from the function that asks, of the first frame outside this package."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    return level
