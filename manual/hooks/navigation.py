"""Takes the site's navigation from docs/index.md, so that a new page needs one line in one place."""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import Files


# Last, when the other hooks have added their pages.
@event_priority(-50)
def on_files(files: Files, config: MkDocsConfig) -> None:
    """`##` opens a tab, `###` a group in it, and a list item that begins with a link is a page."""
    front = Path(config.docs_dir, "index.md").read_text(encoding="utf-8")
    tabs: list[Any] = [{"Contents": "index.md"}]
    open_lists = [tabs]
    for line in front.splitlines():
        if heading := re.match(r"#(#+) (.+)", line):
            del open_lists[len(heading[1]) :]
            entries: list[Any] = []
            open_lists[-1].append({heading[2]: entries})
            open_lists.append(entries)
        elif link := re.match(r"- \[(.+?)\]\((.+?)\)", line):
            source = Path(config.docs_dir, link[2]).resolve()
            open_lists[-1].append({link[1]: config.extra["outside_pages"].get(source, link[2])})
    config.nav = tabs
