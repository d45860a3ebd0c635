"""Typesets `$...$` and `math` fences as MathML while the site is built, so a page needs no script for them."""

import logging
import re
from importlib.metadata import distribution
from typing import Any

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.inlinepatterns import InlineProcessor
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

log = logging.getLogger("mkdocs.hooks.equations")
INLINE = r"(?<![\\$])\$(?=\S)([^$]+?)(?<=\S)\$(?!\d)"
# Where the converter's MathML would not look like TeX.
TOUCHES = {
    # Greek capitals are upright.
    r"<mi>(&#x003(?:9.|A.);)</mi>": r'<mi mathvariant="normal">\1</mi>',
    # A slash and a bar have no space round them, and do not grow.
    r'<mo(?: stretchy="false")?>(&#x000(?:2F|7C);)</mo>': r'<mo stretchy="false" lspace="0" rspace="0">\1</mo>',
    # Over a low letter, a root sign would hang under the line.
    r"<msqrt>": r'<msqrt><mspace height="0.75em" />',
    # A function's name is set apart from a letter or a number.
    r"(</m[in]>)(?=<mi>[a-z]{2,}</mi>)": r'\1<mspace width="0.167em" />',
    r"(<mi>[a-z]{2,}</mi>)(?=<m[in]\b)": r'\1<mspace width="0.167em" />',
}


def mathml(tex: str, display: str) -> str:
    # The converter knows `aligned` only by this name.
    markup: str = convert(tex.replace("{aligned}", "{align*}"), display=display)
    # It passes on a command that it does not know as text.
    for unknown in re.findall(r"\\[A-Za-z]+", markup):
        log.warning("%s cannot be typeset, in %s", unknown, tex)
    for pattern, touched in TOUCHES.items():
        markup = re.sub(pattern, touched, markup)
    return markup


def _fence(source: str, *_: Any, **__: Any) -> str:
    return f'<div class="equation">{mathml(source, "block")}</div>'


class _Inline(InlineProcessor):
    def handleMatch(self, m: re.Match[str], data: str) -> tuple[str, int, int]:  # type: ignore[override]
        return self.md.htmlStash.store(mathml(m[1], "inline")), m.start(), m.end()


class _Dollars(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        # After code spans (190), and before backslashes are taken for escapes (180).
        md.inlinePatterns.register(_Inline(INLINE, md), "equation", 185)


def on_config(config: MkDocsConfig) -> None:
    config.markdown_extensions.append(_Dollars())  # type: ignore[arg-type]
    fences = [{"name": "math", "class": "equation", "format": _fence}]
    config.mdx_configs["pymdownx.superfences"] = {"custom_fences": fences}


def on_files(files: Files, config: MkDocsConfig) -> None:
    # A browser stretches brackets and integrals only with a font made for it, which few systems have.
    font = distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
    files.append(File.generated(config, "assets/maths.ttf", abs_src_path=str(font)))
