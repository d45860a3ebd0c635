"""The page of JSON keys. The tests' record of what the commands print says which there are."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli

from .. import ROOT
from .markup import code, definitions

MEANINGS = Path(__file__).with_suffix(".toml")
OPENING = """\
With `--json` a command prints one object, and Python's results have the same keys. A value that does not apply, or that is
[withheld](../methods/reliability.md), is null. Two kinds of key are not listed: `NAME_error` is the standard error of `NAME`,
and `abp_NAME` is the same measure for an active Brownian particle (ABP), which has no memory."""


def page() -> list[str]:
    if found := faults():
        raise ValueError("\n".join([f"mend {MEANINGS.relative_to(ROOT)}:", *found]))
    blocks = ["# JSON keys", OPENING]
    for section in _sections():
        rows = [(", ".join(map(code, keys.split())), text) for keys, text in section["keys"].items()]
        blocks += [section["heading"], section.get("text", ""), definitions(rows)]
    return blocks


def faults() -> list[str]:
    """The keys that are printed and have no meaning, and those that have one and are not printed."""
    printed = re.findall(r"^key (.*)", (ROOT / "tests/fixtures/released.txt").read_text(), re.MULTILINE)
    sections = _sections()
    found = [f"{key} has no meaning" for key in printed if not _is_described(key, sections)]
    for section in sections:
        own = {path[0] for key in printed for path in _paths(key, section)}
        unused = _meanings(section).keys() - own
        found += [f"{name} is not printed, under {section['heading']}" for name in sorted(unused)]
    return found


def _sections() -> list[dict[str, Any]]:
    return list(tomli.loads(MEANINGS.read_text(encoding="utf-8"))["section"])


def _meanings(section: dict[str, Any]) -> dict[str, str]:
    return {name: text for names, text in section["keys"].items() for name in names.split()}


def _paths(key: str, section: dict[str, Any]) -> Iterator[list[str]]:
    """The way to a recorded key from each object that the section describes."""
    for prefix in section["objects"]:
        if found := re.match(prefix, key):
            yield key[found.end() :].split(".")


def _is_described(key: str, sections: list[dict[str, Any]]) -> bool:
    """A key has a row. One that is nested is named in the row above it, or in the section's text."""
    for section in sections:
        meanings = _meanings(section)
        for first, *nested in _paths(key, section):
            name = nested[-1] if nested else first
            around = meanings.get(first, "") + section.get("text", "")
            known = re.findall(r"`(\w+)`", around) if nested else meanings
            estimate = name.removesuffix("_error")
            if any(each in known for each in (name, estimate, estimate.removeprefix("abp_"))):
                return True
    return False
