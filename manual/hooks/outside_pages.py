"""Brings pages from outside docs/ into the site, and turns links that GitHub reads into the site's."""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
PAGES = {ROOT / "CHANGELOG.md": "changelog.md", ROOT / "CONTRIBUTING.md": "contributing.md"}
RELATIVE_LINK = re.compile(r"(!?)\[([^\[\]]*)\]\(([^\s:#()]+)(#[^\s()]*)?\)")


def on_config(config: MkDocsConfig) -> None:
    # Each source's name in the site. Other hooks add to it and read it.
    config.extra["outside_pages"] = dict(PAGES)


def on_files(files: Files, config: MkDocsConfig) -> None:
    for source, name in PAGES.items():
        files.append(File.generated(config, name, abs_src_path=str(source)))


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    outside: dict[Path, str] = config.extra["outside_pages"]
    docs = Path(config.docs_dir).resolve()
    own_name = page.file.src_uri
    source = next((path for path, name in outside.items() if name == own_name), docs / own_name)

    def relink(link: re.Match[str]) -> str:
        mark, text, path, anchor = link.groups("")
        target = (source.parent / path).resolve()
        name = target.relative_to(docs).as_posix() if target.is_relative_to(docs) else outside.get(target)
        if name is None:
            # The site lacks the repository's other files. A link to nothing stays, for MkDocs to report.
            return text if target.exists() else link[0]
        return f"{mark}[{text}]({posixpath.relpath(name, posixpath.dirname(own_name) or '.')}{anchor})"

    return RELATIVE_LINK.sub(relink, markdown)
