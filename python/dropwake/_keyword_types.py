"""The keywords' types, for editors and type checkers. A test holds them against the table of settings."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, TypeAlias, TypedDict

import pandas as pd
from numpy.typing import ArrayLike

Path: TypeAlias = str | PathLike[str]
Sweep: TypeAlias = ArrayLike
Points: TypeAlias = Sequence[Mapping[str, float]] | Mapping[str, ArrayLike] | pd.DataFrame | str
Range: TypeAlias = tuple[float, float] | Sequence[float] | str


class Region(Protocol):
    """Such as a shapely polygon."""

    @property
    def __geo_interface__(self) -> Mapping[str, Any]: ...


class Settings(TypedDict, total=False):
    model: Literal["trail", "grid", "abp"]
    mu: Sweep
    nu: Sweep
    speed: Sweep
    phi: Sweep
    epsilon: Sweep
    tau: Sweep
    gravity: Sweep
    source: Sweep
    decay: Sweep
    propulsion: Sweep
    steering: Sweep
    chemical_dimensions: Sweep
    repulsion: Sweep
    points: Points
    wall: bool
    start: ArrayLike
    launch: ArrayLike
    exit: str | Sequence[str]
    duration: float
    scheme: Literal["euler", "heun", "implicit"]
    dt: float
    trajectories: int
    seed: int
    memory: Literal["tree", "window", "full"]
    tolerance: float
    window: float
    quadrature: Literal["simpson", "trapezoid"]
    box: float
    stencil: Literal["paper", "wide"]
    cell: float
    boundary: Literal["reflecting", "periodic"]
    droplets: int
    diameter: float
    placement: Literal["random", "lattice"]
    start_file: Path
    start_in: str | Sequence[str]
    release_every: float
    initial_field: Path | ArrayLike
    initial_gradient: ArrayLike
    save_field: float
    field_store: Literal["f32", "f16"]
    arena: Path | Sequence[str] | Region | ArrayLike
    arena_pixel: float
    clearance: float
    reservoir: str | Sequence[str]
    save_every: float
    keep: int
    save_force: bool
    store: Literal["f32", "f64"]
    shard: str
    backend: Literal["auto", "gpu", "cpu", "reference"]
    device: int | str | Sequence[int | str]
    threads: int


class FileSettings(Settings, total=False):
    overwrite: bool
    resume: bool
    checkpoint_every: float
    dry_run: bool
    draw: Path


class TrackOptions(TypedDict, total=False):
    report: Path
    figures: Path
    overwrite: bool
    discard: float
    frame_time: float | str
    pixel_size: float
    units: Sequence[str] | str
    columns: Mapping[str, str | int | None] | str
    sheet: str | int
    body_part: str
    radius: float
    drop_immobile: bool
    drop_repeats: bool
    drop_interpolated: bool
    min_likelihood: float | None
    resample: float | None
    max_step: float
    max_gap: int
    unwrap: float | Range
    subtract_drift: bool
    exposure: float


class AnalysisOptions(TrackOptions, total=False):
    csv: Path
    msd: Literal["overlapping", "disjoint", "origin"]
    speed_range: Range
    ocf_range: Range
    msd_range: Range
    chord: float
    cage_window: float
    cage_threshold: float
    time_scale: float
    compare: Path


class FitOptions(TrackOptions, total=False):
    config: Path
    only: Literal["response"]
    seed: int
    backend: Literal["auto", "gpu", "cpu", "reference"]
    device: int | str | Sequence[int | str]
    threads: int
    free: Sequence[str] | str
    fix: Mapping[str, float] | str
    age: float


class PointChoice(TypedDict, total=False):
    mu: float
    nu: float
    speed: float
    phi: float
    epsilon: float
    tau: float
    gravity: float
    source: float
    decay: float
    propulsion: float
    steering: float
    chemical_dimensions: float
    repulsion: float


class MovieOptions(PointChoice, total=False):
    index: int
    begin: float
    end: float
    frames: int
    fps: int
    size: int
    trail: float
    view: float
    overwrite: bool


class FieldOptions(PointChoice, total=False):
    index: int
    extent: Sequence[float]
    cell: float


class PlotOptions(PointChoice, total=False):
    time: float
    index: int
    count: int
    trail: float


class ExportOptions(TypedDict, total=False):
    droplets: Sequence[int] | int | str
    stride: int
    overwrite: bool
