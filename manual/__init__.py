"""What builds and checks the manual in docs/. It is no part of the package."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
