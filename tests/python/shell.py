"""Runs commands as a user types them, with the binary under test on PATH."""

import os
import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.getenv("DROPWAKE") or subprocess.check_output([ROOT / ".ci/binary"], text=True).strip())
BINARY = BINARY.resolve()


def shell(script, folder):
    """Standard output of a script that must succeed."""
    assert BINARY.name == "dropwake" and BINARY.exists(), "build dropwake, or set DROPWAKE"
    path = f"{BINARY.parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", script],
        cwd=folder,
        env={**os.environ, "PATH": path},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert done.returncode == 0, f"{script}\n{done.stderr}"
    return done.stdout


def code_blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
