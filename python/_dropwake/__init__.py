"""The extension module and the command. They stand apart from `dropwake`, which is slow to import."""

import os
import signal
import sys

from . import native


def main() -> int:
    """The `dropwake` command."""
    # The command answers Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return native.command(sys.argv, os.path.abspath(sys.argv[0]))
