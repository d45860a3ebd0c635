"""Puts the parameters back into `to_dataframe`.

Recent versions of xarray make no column of a coordinate that has an index, and give that index no say. So the
two methods are wrapped. They act as before on any object that has no PointIndex.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import xarray as xr

from ._points import PointIndex


def _with_parameters(to_dataframe: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(to_dataframe)
    def wrapped(self: xr.Dataset | xr.DataArray, *arguments: Any, **keywords: Any) -> Any:
        names = [name for name, index in self.xindexes.items() if isinstance(index, PointIndex)]
        if names:
            self = self.drop_indexes(names)
            if isinstance(self, xr.DataArray) and self.name in names:
                self = self.drop_vars([self.name])
        return to_dataframe(self, *arguments, **keywords)

    return wrapped


def keep_parameters() -> None:
    for kind in (xr.Dataset, xr.DataArray):
        kind.to_dataframe = _with_parameters(kind.to_dataframe)  # type: ignore[method-assign]
