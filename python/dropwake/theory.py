"""Closed forms and roots of the model, as in `dropwake theory`. Lengths are in droplet radii.

Each function takes numbers and returns a float, or takes arrays and broadcasts them.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from _dropwake import native
from numpy.typing import ArrayLike

from ._messages import errors_with_keywords

__all__ = ["Hover", "abp_msd", "hover", "nu_for_speed", "speed", "threshold_nu", "units"]


class Hover(NamedTuple):
    """The heights at which the wall's image trail carries a resting droplet. NaN where there is none."""

    stable_height: Any
    unstable_height: Any
    critical_gravity: Any


def speed(
    mu: ArrayLike,
    nu: ArrayLike,
    phi: ArrayLike | None = None,
    *,
    source: ArrayLike | None = None,
    decay: ArrayLike = 0.0,
    chemical_dimensions: ArrayLike = 2,
) -> Any:
    """The steady speed V for the diffusivity `mu` and the response `nu`, which is 0 under the threshold.

    The source's rate is `source`, or else `mu` times `phi`, which is 1 by default.
    """
    return _speed_equation(
        "speed", mu=mu, nu=nu, phi=phi, source=source, decay=decay, chemical_dimensions=chemical_dimensions
    )


def nu_for_speed(
    mu: ArrayLike,
    speed: ArrayLike,
    phi: ArrayLike | None = None,
    *,
    source: ArrayLike | None = None,
    decay: ArrayLike = 0.0,
    chemical_dimensions: ArrayLike = 2,
) -> Any:
    """The response ν at which a droplet swims at `speed`."""
    return _speed_equation(
        "nu", mu=mu, speed=speed, phi=phi, source=source, decay=decay, chemical_dimensions=chemical_dimensions
    )


def threshold_nu(
    mu: ArrayLike,
    phi: ArrayLike | None = None,
    *,
    source: ArrayLike | None = None,
    decay: ArrayLike = 0.0,
    chemical_dimensions: ArrayLike = 2,
) -> Any:
    """The response ν above which a droplet swims. It is 0 in two dimensions with no decay."""
    return _speed_equation(
        "threshold_nu", mu=mu, phi=phi, source=source, decay=decay, chemical_dimensions=chemical_dimensions
    )


def hover(nu: ArrayLike, gravity: ArrayLike, phi: ArrayLike = 1.0) -> Hover:
    """The roots of g/(πνφ) = (1 − exp(−h²))/h, and the largest gravity that has any."""
    return Hover(*_each(native.hover, results=3, nu=nu, gravity=gravity, phi=phi))


def abp_msd(time: ArrayLike, speed: ArrayLike, tau: ArrayLike, epsilon: ArrayLike = 0.5625) -> Any:
    """An active Brownian particle's mean square displacement, 4V²τ² [2(exp(−t/2τ) − 1) + t/τ] + 2εt."""
    return _each(native.abp_msd, time=time, speed=speed, tau=tau, epsilon=epsilon)


def units(
    radius: ArrayLike,
    *,
    speed: ArrayLike | None = None,
    time_unit: ArrayLike | None = None,
    diffusivity: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    alpha: ArrayLike | None = None,
    beta: ArrayLike | None = None,
    mu: ArrayLike | None = None,
    nu: ArrayLike | None = None,
    phi: ArrayLike | None = None,
    epsilon: ArrayLike | None = None,
) -> dict[str, Any]:
    """Converts between an experiment's units and the model's, and returns the quantities in both, by name.

    Give the droplet's `radius` and one of: a measured `speed`, with any of the chemical's `diffusivity` and the
    noise `sigma`; the paper's `diffusivity`, `alpha`, `beta` and `sigma`; or the model's `mu`, `nu` and
    `time_unit`. In the result, `speed` is the model's, and `measured_speed` is the one that was given.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    # Which quantities come back follows from which are given, and not from their values.
    with errors_with_keywords():
        names = list(_row("units", given, [1.0] * len(given)))
    found = _each(lambda *values: tuple(_row("units", given, values).values()), len(names), **given)
    return dict(zip(names, found, strict=True))


def _speed_equation(column: str, **inputs: ArrayLike | None) -> Any:
    given = {
        name: value for name, value in inputs.items() if value is not None or name not in ("phi", "source")
    }
    return _each(lambda *values: _row("speed", given, values)[column], 1, **given)


def _row(topic: str, names: Iterable[str], values: Iterable[float]) -> dict[str, float]:
    return dict(native.theory_row(topic, list(zip(names, values, strict=True))))


def _each(function: Callable[..., Any], results: int = 1, **inputs: ArrayLike | None) -> Any:
    arrays = [np.asarray(value) for value in inputs.values()]
    for name, array in zip(inputs, arrays, strict=True):
        if array.dtype.kind not in "iuf":
            raise ValueError(f"{name} = {inputs[name]!r}: give a number, or an array of them")
    # The core uses NaN and infinity on purpose, and NumPy would warn of both.
    with np.errstate(invalid="ignore", divide="ignore"), errors_with_keywords():
        found = np.vectorize(function, otypes="d" * results)(*arrays)
    plain = [float(each) if np.ndim(each) == 0 else each for each in (found if results > 1 else [found])]
    return plain if results > 1 else plain[0]
