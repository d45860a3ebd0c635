"""Redraws the pictures of the tutorial and the gallery with their own code: python -m manual.gallery DROPWAKE"""

import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from . import ROOT
from .snippets import run_page

PAGES = [ROOT / "docs/tutorial.md", ROOT / "docs/gallery.md"]


def pictures(page: Path, folder: Path) -> list[Path]:
    """The files that the page's code wrote in this folder, one for each picture that it shows."""
    names = re.findall(r"!\[[^\]]*\]\(images/([^)\s]+)", page.read_text(encoding="utf-8"))
    written = {path.name: path for path in folder.rglob("*")}
    if missing := [name for name in names if name not in written]:
        raise FileNotFoundError(f"{page.name} shows {', '.join(missing)}, which its code does not write")
    return [written[name] for name in names]


if __name__ == "__main__":
    for page in PAGES:
        with TemporaryDirectory() as scratch:
            run_page(page, Path(sys.argv[1]), Path(scratch))
            for picture in pictures(page, Path(scratch)):
                shutil.copy(picture, ROOT / "docs/images")
