"""Runs the binary under test."""

import json
import shlex
import subprocess

import numpy as np
import pytest
from shell import BINARY
from swimmers import spots


@pytest.fixture
def dropwake(tmp_path):
    """Runs a command in the test's folder, and returns the finished process."""

    def run(words):
        command = [BINARY, *shlex.split(words)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done

    return run


@pytest.fixture
def analyse(dropwake, tmp_path):
    """The JSON of a table, or of positions as [frame, track, 2]."""

    def run(table, flags="--frame-time 0.1", name="tracks"):
        table = spots(table) if isinstance(table, np.ndarray) else table
        table.to_csv(tmp_path / f"{name}.csv", index=False)
        return json.loads(dropwake(f"analyze {name}.csv {flags} --json").stdout)

    return run
