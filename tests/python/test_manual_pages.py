"""The manual's sources, as GitHub shows them: links, make targets and the generated reference."""

import re
from collections import Counter
from urllib.parse import unquote

from shell import BINARY, ROOT

from manual import reference
from manual.reference import json_keys
from manual.reference.markup import anchor
from manual.snippets import BLOCK

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """GitHub numbers a heading that repeats."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    counts = Counter(anchor(re.sub(r"\]\(.*?\)", "", heading)) for heading in headings)
    return {f"{name}-{at}" if at else name for name, count in counts.items() for at in range(count)}


def leads_somewhere(page, link):
    path, _, fragment = unquote(link).partition("#")
    target = (page.parent / path).resolve() if path else page
    if not (target.exists() and target.is_relative_to(ROOT)):
        return False
    return not fragment or target.suffix != ".md" or fragment in anchors(target)


def links(page):
    without_code_or_maths = re.sub(r"`[^`]*`|\$[^$\n]*\$", "", prose(page))
    return [link for link in re.findall(r"\]\(([^)\s]+)", without_code_or_maths) if ":" not in link]


def test_every_link_anchor_and_image_exists():
    found = [(page, link) for page in PAGES for link in links(page)]
    broken = [f"{page.relative_to(ROOT)}: {link}" for page, link in found if not leads_somewhere(page, link)]
    assert found and not broken, "\n".join(broken)


def test_every_make_target_that_is_named_exists():
    targets = re.search(r"^\.PHONY:(.*)", (ROOT / "Makefile").read_text(), re.MULTILINE)[1].split()
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        scripts = "\n".join(block[3] for block in BLOCK.finditer(text) if block[2] == "sh")
        named = re.findall(r"`(?:\w+=\S+ )*make ([a-z-]+)", text) + re.findall(
            r"^[^#\n]*\bmake ([a-z-]+)", scripts, re.MULTILINE
        )
        assert set(named) <= set(targets), page


def test_every_json_key_has_a_meaning():
    assert json_keys.faults() == [], f"mend {json_keys.MEANINGS.relative_to(ROOT)}"


def test_the_generated_reference_is_current():
    for path, text in reference.pages(BINARY).items():
        assert path.read_text(encoding="utf-8") == text, f"{path.name} is stale: run `make docs`"


def test_the_reference_names_every_released_flag():
    text = "".join((ROOT / f"docs/reference/{name}.md").read_text("utf-8") for name in ("commands", "config"))
    released = re.findall(
        r"^flag .* --(.+)", (ROOT / "tests/fixtures/released.txt").read_text(), re.MULTILINE
    )
    for flag in set(released) - {"help"}:
        term = rf"^- (`-\w`, )?`(--{flag}|{flag.replace('-', '_')})[ `]"
        assert re.search(term, text, re.MULTILINE), flag
