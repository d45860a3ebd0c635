"""Runs the binary that the environment variable DROPWAKE names."""

import os
import shlex
import subprocess

import pytest


@pytest.fixture
def dropwake(tmp_path):
    """Runs a command in the test's folder, and returns the finished process."""

    def run(words):
        command = [os.environ["DROPWAKE"], *shlex.split(words)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done

    return run
