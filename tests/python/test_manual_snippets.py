"""The README, the tutorial, the gallery and the how-to pages run as they are pasted."""

import pytest
from shell import BINARY, ROOT

from manual import gallery
from manual.snippets import run_page

PAGES = [ROOT / "README.md", *gallery.PAGES, *sorted(ROOT.glob("docs/how-to/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_page_runs_as_pasted(page, tmp_path):
    run_page(page, BINARY, tmp_path)
    if page in gallery.PAGES:
        assert gallery.pictures(page, tmp_path)
