"""Writes the generated pages: python -m manual.reference DROPWAKE"""

import sys
from pathlib import Path

from . import pages

for path, text in pages(Path(sys.argv[1])).items():
    path.write_text(text, encoding="utf-8")
