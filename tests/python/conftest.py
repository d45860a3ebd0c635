"""Runs the binary under test."""

import shlex
import subprocess

import pytest
from shell import BINARY


@pytest.fixture
def dropwake(tmp_path):
    """Runs a command in the test's folder, and returns the finished process."""

    def run(words):
        command = [BINARY, *shlex.split(words)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done

    return run
