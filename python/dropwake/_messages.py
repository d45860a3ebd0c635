"""The core's messages name flags and commands. Here they come to name keywords and functions."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from _dropwake import native

VOCABULARY: dict[str, Any] = json.loads(native.vocabulary())
_TASKS = ("run", "analyze", "fit", "movie", "export", "field", "plot")
# What stands for each keyword's value in the help: nothing for a switch, and "a|b" for a choice.
_VALUE_NAMES: dict[str, str] = {
    **dict.fromkeys(("diffusivity", "alpha", "beta", "sigma", "time_unit"), "NUMBER"),
    **{key["name"]: key["value_name"] for task in _TASKS for key in VOCABULARY[task]},
}
_NUMBER = r"-?(?:\d+\.?\d*(?:e-?\d+)?|inf|nan)"
# A flag starts a word, so a file's name that has two hyphens stays as it is.
_FLAG = re.compile(r"(?<![^\s(`>])--([a-z]+(?:-[a-z]+)*)(?![\w-]|\.\w)")
_WORD = re.compile(r"[ =]([^\s`<]*[^\s`<.,:;)])")
_MATCHING_RUN = re.compile(rf"dropwake run((?: --[a-z-]+ {_NUMBER})+) -o model\.h5")
_COMMAND = re.compile(r"`dropwake (analyze|fit|movie|export|theory units)`")
_HELP = re.compile(r"`dropwake (\w+) --help` lists the keys")


def with_keywords(message: str) -> str:
    message = _MATCHING_RUN.sub(_as_call, message)
    message = _HELP.sub(r"help(dropwake.\1) lists the keywords", message)
    message = _COMMAND.sub(lambda command: f"`dropwake.{command[1].replace(' ', '.')}`", message)
    parts, done = [], 0
    for flag in _FLAG.finditer(message):
        if flag.start() >= done and flag[1].replace("-", "_") in _VALUE_NAMES:
            keyword, end = _keyword(flag)
            parts += [message[done : flag.start()], keyword]
            done = end
    return "".join(parts) + message[done:]


def _as_call(command: re.Match[str]) -> str:
    settings = (flag.replace("-", "_", flag.split()[0].count("-")) for flag in command[1].split(" --")[1:])
    return f"dropwake.simulate({', '.join(setting.replace(' ', '=') for setting in settings)})"


def _keyword(flag: re.Match[str]) -> tuple[str, int]:
    """A flag as a keyword, with its value if one follows, and where the two end in the message."""
    name, message = flag[1].replace("-", "_"), flag.string
    following = _WORD.match(message, flag.end())
    word, end = (following[1], following.end()) if following else ("", flag.end())
    is_refused = flag.start() == 0 and message[end : end + 1] == ":"
    if not _VALUE_NAMES[name] and not is_refused:
        is_off = message.startswith("=false", flag.end())
        return (f"{name}=False", end) if is_off else (f"{name}=True", flag.end())
    if re.fullmatch(_NUMBER, word):
        return f"{name}={word}", end
    if re.fullmatch(rf"{_NUMBER}(,{_NUMBER})+", word):
        return f"{name}=[{word.replace(',', ', ')}]", end
    is_choice = word in _VALUE_NAMES[name].split("|") or (name == "free" and word in VOCABULARY["terms"])
    if word and (is_refused or is_choice or re.search("[=,]", word)):
        return f'{name}="{word}"', end
    is_quoted = message[flag.start() - 1 : flag.start()] == "`"
    return name if is_quoted else f"`{name}`", flag.end()


@contextmanager
def errors_with_keywords() -> Iterator[None]:
    try:
        yield
    except (ValueError, RuntimeError, KeyboardInterrupt) as error:
        error.args = tuple(with_keywords(part) if isinstance(part, str) else part for part in error.args)
        raise
