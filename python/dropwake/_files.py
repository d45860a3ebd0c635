"""A run's file as a lazy Dataset. The core reads it, so no other HDF5 library is needed."""

from __future__ import annotations

import hashlib
import importlib.util
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from _dropwake import native
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from ._datasets import assembled
from ._keyword_types import Path
from ._keywords import path_text


def open(path: Path, *, chunks: int | str | Mapping[str, int | str | None] | None = None) -> xr.Dataset:
    """Opens a run's file as the Dataset that `simulate` returns.

    Positions, forces, headings and fields are read only when they are used, and only the part that is selected.
    f16 fields come unpacked. A damaged part raises ValueError when it is read.

    Parameters
    ----------
    path
        A run's file.
    chunks
        Makes those arrays dask arrays, so that a file larger than memory can be reduced. Give "auto", or sizes
        such as {"droplet": 1000}. By default dask is not used.
    """
    file = _File(path_text(path, "path"))

    large = []

    def lazily(name: str, shape: list[int]) -> Any:
        large.append(name)
        return lazy(_StoredArray(file, name, tuple(shape)))

    dataset = assembled(file.handle().contents(), lazily)
    if chunks is not None:
        _chunk(dataset, large, chunks, file.identity())
    dataset.encoding["source"] = file.path
    dataset.set_close(file.close)
    return dataset


def _chunk(dataset: xr.Dataset, large: list[str], chunks: Any, identity: str) -> None:
    """Labels stay in memory, since selection needs their values."""
    if importlib.util.find_spec("dask") is None:
        raise ImportError("chunks needs dask: pip install dask")
    if not isinstance(chunks, Mapping):
        chunks = {axis: chunks for axis in dataset.dims if axis != "axis"}
    if unknown := [axis for axis in chunks if axis not in dataset.dims]:
        raise ValueError(f"chunks names {unknown[0]!r}: choose from {', '.join(map(str, dataset.dims))}")
    for name in large:
        variable = dataset.variables[name]
        # Whole tracks would not fit, so a dimension that is not named is split as dask sees fit.
        sizes = {axis: chunks.get(axis, -1 if axis == "axis" else "auto") for axis in variable.dims}
        label = f"{name}-{hashlib.sha256(f'{identity}{sizes}'.encode()).hexdigest()[:32]}"
        variable.data = variable.chunk(sizes, name=label).data


def with_settings(run: xr.Dataset) -> xr.Dataset:
    """xarray's own readers do not see the group that holds a file's settings, and its initial field."""
    if "config" in run.attrs or not os.path.isfile(run.encoding.get("source", "")):
        return run
    with open(run.encoding["source"]) as stored:
        if "initial_field" in stored and all(
            run.sizes.get(axis) in (None, stored.sizes[axis]) for axis in "xy"
        ):
            run = run.assign(initial_field=stored.variables["initial_field"])
        return run.assign_attrs(stored.attrs)


def lazy(array: BackendArray) -> Any:
    """As in xarray's own readers: an array that was read whole is kept, and one that is written to is copied."""
    stored: Any = indexing.LazilyIndexedArray(array)
    stored = indexing.CopyOnWriteArray(stored)
    cached: Any = indexing.MemoryCachedArray
    return cached(stored)


def part_of(array: Any, key: indexing.ExplicitIndexer, support: indexing.IndexingSupport, read: Any) -> Any:
    """Any part of an array, through a function that takes only the kinds of key that `support` names."""
    if isinstance(key, indexing.OuterIndexer):
        # Older versions of xarray fail on an empty list.
        key = indexing.OuterIndexer(tuple(slice(0) if np.size(each) == 0 else each for each in key.tuple))
    return indexing.explicit_indexing_adapter(key, array.shape, support, read)


class _File:
    """It opens again after `close` or pickling, unless the file has been replaced by then."""

    def __init__(self, path: str) -> None:
        self._handle: native.RunFile | None = native.RunFile(path)
        self.path = os.path.abspath(path)
        self._stamp = self._current_stamp()

    def _current_stamp(self) -> tuple[int, int]:
        status = os.stat(self.path)
        return status.st_size, status.st_mtime_ns

    def identity(self) -> str:
        """Tells dask which arrays are the same, without reading them."""
        return f"{self.path}{self._stamp}"

    def handle(self) -> native.RunFile:
        handle = self._handle
        if handle is None:
            handle = native.RunFile(self.path)
            if self._current_stamp() != self._stamp:
                raise ValueError(f"{self.path} has changed since it was opened: open it again")
            self._handle = handle
        return handle

    def close(self) -> None:
        self._handle = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_handle": None}


class _StoredArray(BackendArray):
    def __init__(self, file: _File, name: str, shape: tuple[int, ...]) -> None:
        self._file, self._name, self.shape = file, name, shape
        self.dtype = file.handle().read(name, [(0, 0, 1)] * len(shape)).dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return part_of(self, key, indexing.IndexingSupport.OUTER_1VECTOR, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        """xarray gives integers, rising slices, and at most one sorted array."""
        for axis, chosen in enumerate(key):
            if isinstance(chosen, np.ndarray):
                runs = np.split(chosen, np.flatnonzero(np.diff(chosen) != 1) + 1)
                slices = [slice(run[0], run[-1] + 1) for run in runs]
                parts = [self._read((*key[:axis], each, *key[axis + 1 :])) for each in slices]
                return np.concatenate(parts, axis=sum(isinstance(before, slice) for before in key[:axis]))
        spans = [range(length)[chosen] for chosen, length in zip(key, self.shape, strict=True)]
        slab = [(at.start, at.stop, at.step) if isinstance(at, range) else (at, at + 1, 1) for at in spans]
        shape = [len(span) for span in spans if isinstance(span, range)]
        return self._file.handle().read(self._name, slab).reshape(shape)
