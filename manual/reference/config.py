"""The page of a run's settings, which are at once flags, config keys and Python's keywords."""

import inspect
import re

import dropwake

from .help_text import Command, by_heading, title_and_note
from .markup import code, definitions, listed

OPENING = """\
Each setting has one name in three places: `save_every = 0.1` in a TOML config file, `save_every=0.1` in
[`dropwake.simulate`](python.md#simulate) and [`dropwake.run`](python.md#run), and `--save-every 0.1` after
[`dropwake run`](commands.md#run). Lengths are in droplet radii, and times in [the model's unit](../how-to/units.md).

- Flags and keywords win over the file. A setting with no value below is a switch: `wall = true`, `--wall` or `--wall=false`.
- In a file and in Python, words, ranges and shapes are quoted, and a list is `[0.01, 1]`.
- A setting that the chosen model does not use is refused.
- A config's input files are relative to its own folder, and `output` is relative to the working folder.
- `simulate` writes no file, so it lacks {lacking}."""


def page(run: Command) -> list[str]:
    flags = [flag for flag in run.flags if flag.name.startswith("--")]
    keys = {flag: flag.name[2:].replace("-", "_") for flag in flags}
    keywords = inspect.signature(dropwake.simulate).parameters
    lacking = listed(code(key) for key in keys.values() if key not in keywords)
    blocks = ["# Settings of a run", OPENING.format(lacking=lacking)]
    for heading, group in by_heading(flags).items():
        title, note = title_and_note(heading)
        terms = [code(f"{keys[flag]} = {flag.value}" if flag.value else keys[flag]) for flag in group]
        meanings = [_with_keys(flag.meaning()) for flag in group]
        blocks += [f"## {title}", note, definitions(zip(terms, meanings, strict=True))]
    return blocks


def _with_keys(text: str) -> str:
    return re.sub(r"`--([a-z-]+)`", lambda flag: code(flag[1].replace("-", "_")), text)
