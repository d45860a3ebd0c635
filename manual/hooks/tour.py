"""Runs the tour notebook, and adds it to the site as a page with its outputs and as a download."""

import html
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbclient
import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

NOTEBOOK = Path(__file__).resolve().parents[2] / "python/notebooks/tour.ipynb"
PAGE = "tour.md"
DOWNLOAD = f'<a class="md-button" href="{NOTEBOOK.name}" download>Download this notebook</a>'
# Markdown would mangle the outputs' HTML, so they wait here until the page has been converted.
outputs: list[str] = []


def on_files(files: Files, config: MkDocsConfig) -> None:
    notebook = nbformat.read(NOTEBOOK, as_version=4)  # type: ignore[no-untyped-call]
    with TemporaryDirectory() as folder:
        nbclient.execute(notebook, cwd=folder, timeout=300, extra_arguments=["--log-level=ERROR"])
    outputs.clear()
    opening, *rest = map(_markdown, notebook.cells)
    files.append(File.generated(config, PAGE, content="\n\n".join([opening, DOWNLOAD, *rest])))
    files.append(File.generated(config, NOTEBOOK.name, abs_src_path=str(NOTEBOOK)))
    config.extra["outside_pages"][NOTEBOOK] = PAGE


def on_page_content(content: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    if page.file.src_uri != PAGE:
        return content
    return re.sub(r"<!-- output (\d+) -->", lambda mark: outputs[int(mark[1])], content)


def _markdown(cell: Any) -> str:
    if cell.cell_type != "code":
        return str(cell.source)
    shown = "".join(map(_html, cell.outputs))
    outputs.append(shown and f'<div class="output" data-search-exclude>{shown}</div>')
    return f"```python\n{cell.source}\n```\n\n<!-- output {len(outputs) - 1} -->"


def _html(output: Any) -> str:
    # Standard error has progress bars, and warnings with the paths of the machine that builds.
    if output.output_type == "stream":
        return f"<pre>{html.escape(output.text)}</pre>" if output.name == "stdout" else ""
    for kind in ("image/png", "image/gif"):
        if kind in output.data:
            return f'<img alt="The figure that this code draws" src="data:{kind};base64,{output.data[kind]}">'
    markup: str = output.data.get("text/html") or f"<pre>{html.escape(output.data['text/plain'])}</pre>"
    if ":root" in markup:
        # xarray brings a style sheet of its own, and a shadow root keeps the theme's away from it.
        return f'<div><template shadowrootmode="open">{markup.replace(":root", ":host")}</template></div>'
    return markup
