"""Keywords on their way to the core, and signatures and docstrings from its table of settings."""

import inspect
import math
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from ._messages import VOCABULARY, with_keywords

PARAMETERS: list[str] = VOCABULARY["parameters"]
Function = TypeVar("Function", bound=Callable[..., Any])


def documented(command: str, keywords: type) -> Callable[[Function], Function]:
    """Puts these flags of `dropwake COMMAND` in place of a function's `**`, and adds their help."""
    types = keywords.__annotations__
    flags = [flag for flag in VOCABULARY[command] if flag["name"] in types]

    def document(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        kind = inspect.Parameter.KEYWORD_ONLY
        names = [flag["name"] for flag in flags]
        added = [
            inspect.Parameter(name, kind, default=None, annotation=_shown(types[name])) for name in names
        ]
        function.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        entries = [
            f"{flag['name']} : {flag['value_name'] or 'bool'}\n    {with_keywords(flag['help'])}"
            for flag in flags
        ]
        text = inspect.cleandoc(function.__doc__ or "")
        function.__doc__ = "\n".join([text, "", "Other Parameters", "----------------", *entries])
        return function

    return document


def _shown(annotation: Any) -> Any:
    """NumPy's ArrayLike spells out to several lines."""
    return "ArrayLike" if "_SupportsArray" in repr(annotation) else annotation


def plain(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The same keywords, as numbers, words, lists and dicts of the built-in types."""
    return {name: _plain(value, name) for name, value in keywords.items()}


def _plain(value: Any, name: str, depth: int = 0) -> Any:
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        # The core refuses nan and inf, and quotes them as Python spells them.
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int) and abs(value) >= 2**64:
        return f"{value:#x}" if value.bit_length() > 1000 else str(value)
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping) and depth < 3:
        return {str(key): _plain(item, name, depth + 1) for key, item in value.items()}
    # A set has no order, and bytes would pass for a list of numbers.
    if isinstance(value, Iterable) and not isinstance(value, set | frozenset | bytes) and depth < 3:
        return [_plain(item, name, depth + 1) for item in value]
    if hasattr(value, "__float__") and not isinstance(value, complex):
        return _plain(float(value), name, depth)
    raise ValueError(
        f"{name} cannot be this {type(value).__name__}: give a number, a word, or a list of them"
    )


def path_text(path: Any, name: str) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise ValueError(f"{name} cannot be this {type(path).__name__}: give a file's path")
    return os.path.expanduser(os.fsdecode(path))
