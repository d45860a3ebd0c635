"""Pieces of Markdown that read the same on GitHub and in the site."""

import re
from collections.abc import Iterable

# In plain help text: a quoted example, a flag, or a range such as log:0.01:10:20.
LITERAL = re.compile(r"(?<!\w)'([^']+)'(?!\w)|(?<![\w-])(--[a-z][\w-]*(?:=\S*\w)?|\b(?:log|lin):\S*\w)")


def prose(text: str) -> str:
    """Plain text, with what one types as code, and nothing else taken for markup."""
    pieces = text.split("`")
    pieces[::2] = [LITERAL.sub(lambda found: code(found[1] or found[2]), piece) for piece in pieces[::2]]
    pieces = "`".join(pieces).split("`")
    pieces[::2] = [re.sub(r"[*$]", r"\\\g<0>", piece).replace("<", "&lt;") for piece in pieces[::2]]
    return "`".join(pieces)


def sentence(text: str) -> str:
    return text if not text or text.endswith((".", "?", ":")) else f"{text}."


def code(text: str) -> str:
    return f"`{text}`"


def listed(items: Iterable[str]) -> str:
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def definitions(entries: Iterable[tuple[str, str]]) -> str:
    """A list, which unlike a table reads on a phone."""
    return "\n".join(f"- {term}: {text}" if text else f"- {term}" for term, text in entries)


def fenced(text: str, language: str) -> str:
    return f"```{language}\n{text}\n```"


def anchor(heading: str) -> str:
    """As GitHub names a heading."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
