"""The page of the Python package, from its signatures and its docstrings in NumPy's style."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from types import ModuleType
from typing import Any

import dropwake
from dropwake._messages import VOCABULARY

from .markup import anchor, code, definitions, fenced, listed, prose

# The commands whose flags a function may take as keywords, and where those are described.
KEYWORDS = {
    "run": "the [settings of a run](config.md)",
    **{
        name: f"the flags of [`{name}`](commands.md#{name})" for name in ("analyze", "fit", "movie", "export")
    },
}
POINT = "any [parameter](../methods/model.md), such as `mu=1`, which chooses among the points of a sweep"


def page() -> list[str]:
    return ["# Python", *_module(dropwake, "##")]


def _module(module: ModuleType, level: str) -> Iterator[str]:
    yield from _paragraphs(inspect.getdoc(module) or "")
    members = {name: getattr(module, name) for name in module.__all__}
    described_under: dict[Any, str] = {}
    # Functions first, then the classes that they return, then modules.
    for name in sorted(members, key=lambda name: (inspect.ismodule(members[name]), name[0].isupper())):
        member = members[name]
        yield f"{level} {name}"
        if inspect.ismodule(member):
            yield from _module(member, f"{level}#")
        elif inspect.isclass(member):
            yield from _class(member, described_under)
        else:
            yield from _function(f"{module.__name__}.{name}", member)


def _function(name: str, function: Any) -> Iterator[str]:
    text, sections = _sections(function)
    others = sections.pop("Other Parameters", "")
    keywords = {entry.split(" : ")[0] for entry in _entries(others)}
    commands = [own for own in KEYWORDS if others and keywords <= {flag["name"] for flag in VOCABULARY[own]}]
    hidden = keywords if commands else keywords & set(VOCABULARY["parameters"])
    yield fenced(name + _signature(function, hidden), "python")
    yield from _paragraphs(text)
    own = [entry for entry in _entries(others) if entry.split(" : ")[0] not in hidden]
    rest = list(_items("\n".join(own)))
    if hidden:
        rest.append(f"`**keywords`: {KEYWORDS[commands[0]] if commands else POINT}.")
    yield "\n".join(f"- {item}" for item in [*_items(sections.pop("Parameters", "")), *rest])
    for title in ("Returns", "Raises"):
        yield from (f"{title} {item}" for item in _items(sections.pop(title, ""), ". "))
    for body in sections.values():
        yield from _paragraphs(body)


def _class(kind: type, described_under: dict[Any, str]) -> Iterator[str]:
    yield from _paragraphs(inspect.getdoc(kind) or "")
    if fields := getattr(kind, "_fields", None):
        yield f"It is a named tuple of {listed(map(code, fields))}."
        return
    rows = []
    inherited: dict[str, list[str]] = {}
    for name, member in inspect.getmembers(kind, _is_described):
        if name.startswith("_"):
            continue
        if (other := described_under.setdefault(member, kind.__name__)) != kind.__name__:
            inherited.setdefault(other, []).append(code(name))
            continue
        text, sections = _sections(member)
        term = name + _signature(member, {"self"}, rest="") if inspect.isfunction(member) else name
        parameters = [f"\n    - {item}" for item in _items(sections.get("Parameters", ""))]
        rows.append((code(term), prose(" ".join(text.split())) + "".join(parameters)))
    yield definitions(rows)
    for other, names in inherited.items():
        yield f"It shares {listed(names)} with [{code(other)}](#{anchor(other)})."


def _is_described(member: Any) -> bool:
    return inspect.isfunction(member) or isinstance(member, property | cached_property)


def _signature(function: Any, hidden: set[str], rest: str = "**keywords") -> str:
    """With no types, which NumPy spells out over lines and differently in each version."""
    parameters = inspect.signature(function).parameters.values()
    own = [each.replace(annotation=each.empty) for each in parameters if each.name not in hidden]
    shown = [str(inspect.Signature(own))[1:-1], rest if hidden else ""]
    return f"({', '.join(filter(None, shown))})"


def _sections(function: Any) -> tuple[str, dict[str, str]]:
    text, *parts = re.split(r"^(\w.*)\n-{3,}\n", inspect.getdoc(function) or "", flags=re.MULTILINE)
    return text, dict(zip(parts[::2], parts[1::2], strict=True))


def _entries(section: str) -> list[str]:
    return re.findall(r"^\S.*(?:\n+ .*)*", section, re.MULTILINE)


def _items(section: str, separator: str = ": ") -> Iterator[str]:
    for entry in _entries(section):
        names, _, text = entry.partition("\n")
        shown = ", ".join(map(code, names.split(" : ")[0].split(", "))).replace(" or ", "` or `")
        yield f"{shown}{separator}{prose(' '.join(text.split()))}".strip()


def _paragraphs(text: str) -> Iterator[str]:
    for paragraph in filter(None, text.strip().split("\n\n")):
        is_example = paragraph.startswith(">>>")
        yield fenced(paragraph, "pycon") if is_example else prose(" ".join(paragraph.split()))
