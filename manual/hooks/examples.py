"""Packs the files that the manual's code reads, for a reader who has no checkout."""

import io
import zipfile
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[2]
NAME = "examples.zip"


def on_files(files: Files, config: MkDocsConfig) -> None:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted([*ROOT.glob("data/*.*"), *ROOT.glob("python/notebooks/*.ipynb")]):
            archive.write(path, path.relative_to(ROOT))
    files.append(File.generated(config, NAME, content=packed.getvalue()))
    config.extra["outside_pages"][ROOT / "data"] = NAME
