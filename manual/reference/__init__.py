"""Makes the generated pages of docs/reference from the command, the package and the record of JSON keys."""

from pathlib import Path

from .. import ROOT
from . import commands, config, json_keys, python_api
from .help_text import read_help

NOTICE = "<!-- `make docs` writes this page from {}. Do not edit it. -->"


def pages(binary: Path) -> dict[Path, str]:
    program = read_help(binary)
    made = {
        "commands": ("`--help`", commands.page(program)),
        "config": ("`dropwake run --help`", config.page(program.child("run"))),
        "python": ("the docstrings", python_api.page()),
        "json": ("manual/reference/json_keys.toml", json_keys.page()),
    }
    return {
        ROOT / f"docs/reference/{name}.md": "\n\n".join([*filter(None, blocks), NOTICE.format(source)]) + "\n"
        for name, (source, blocks) in made.items()
    }
