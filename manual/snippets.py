"""Runs a page's code as a reader would paste it: python -m manual.snippets PAGE, in a scratch folder."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import Any

from . import ROOT

BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
# The only commands that are not run: those that fetch, build or install, and those that need a cluster or a GPU.
LEFT_OUT = (
    r"git|cd dropwake|cargo|make|pip|python3 -m venv|(source|\.) \S*activate"
    r"|sbatch|dropwake verify --backend gpu"
)


def run_page(page: Path, binary: Path, folder: Path) -> None:
    """Runs it in a new interpreter, beside a copy of data/ and with this binary as `dropwake`."""
    shutil.copytree(ROOT / "data", folder / "data")
    path = os.pathsep.join(
        [str(binary.resolve().parent), os.path.dirname(sys.executable), os.environ["PATH"]]
    )
    environment = {**os.environ, "PATH": path, "PYTHONPATH": str(ROOT), "MPLBACKEND": "agg"}
    command = [sys.executable, "-m", "manual.snippets", str(page)]
    subprocess.run(command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, check=True)


def _paste(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    names: dict[str, Any] = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, source = block[2], textwrap.dedent(block[3])
        before = text[: block.start(3)]
        if language == "python":
            # The blank lines make a traceback point into the page.
            exec(compile("\n" * before.count("\n") + source, page, "exec"), names)  # noqa: S102
        elif language == "sh":
            script = re.sub(rf"(?m)^({LEFT_OUT})(?!\S)(.*\\\n)*.*", ":", source)
            subprocess.run(["bash", "-exo", "pipefail", "-c", script], check=True)
        elif language == "toml":
            # It is saved under the last name that the text before it gives, as in "Save this as `a.toml`".
            name = ["unnamed.toml", *re.findall(r"`([\w-]+\.toml)`", before)][-1]
            Path(name).write_text(source, encoding="utf-8")
            subprocess.run(["dropwake", "run", name, "--dry-run"], check=True)


if __name__ == "__main__":
    _paste(Path(sys.argv[1]))
