"""Reads `--help`, whether a flag's text stands beside it or under it."""

import os
import re
import subprocess
import textwrap
from dataclasses import dataclass, field
from pathlib import Path

from .markup import fenced, prose, sentence

# Deeper lines go on with the entry above them.
ENTRY = re.compile(r"^ {2,6}(?=\S)", re.MULTILINE)
FLAG = re.compile(r"(?:(-\w), )?(--[\w-]+)(.*)")


@dataclass(frozen=True)
class Flag:
    """A flag, or with no dashes an argument. Two are equal if they read the same, under any heading."""

    name: str
    short: str
    value: str
    text: str
    heading: str = field(compare=False)

    def meaning(self) -> str:
        text = re.sub(r" \[unit: (.*?)\]", r". In \1.", self.text)
        return sentence(prose(re.sub(r"\[default(.*?)\]", r"Default\1", text)))


@dataclass
class Command:
    name: str
    about: list[str] = field(default_factory=list)
    usage: str = ""
    flags: list[Flag] = field(default_factory=list)
    # Notes and examples after the flags, as Markdown.
    notes: list[str] = field(default_factory=list)
    children: list["Command"] = field(default_factory=list)

    def child(self, name: str) -> "Command":
        return next(child for child in self.children if child.name == name)

    def descendants(self) -> list["Command"]:
        return [each for child in self.children for each in [child, *child.descendants()]]


def read_help(binary: Path, *words: str) -> Command:
    text = subprocess.check_output(
        [binary, *words, "--help"], encoding="utf-8", env={**os.environ, "COLUMNS": "100"}
    )
    about, usage, rest = re.split(r"^Usage: (.+(?:\n .+)*)", text, maxsplit=1, flags=re.MULTILINE)
    paragraphs = [sentence(prose(_one_line(paragraph))) for paragraph in about.strip().split("\n\n")]
    command = Command(" ".join(words), paragraphs, re.sub(r"\n +", "\n", usage))
    # A section is some lines at the margin, and the indented ones that follow.
    for margin, body in re.findall(r"^((?:\S.*\n)+)((?:(?: .*)?\n)*)", rest, re.MULTILINE):
        heading = _one_line(margin).removesuffix(":")
        entries = ENTRY.split(body)[1:]
        if heading == "Commands":
            names = [entry.split()[0] for entry in entries]
            command.children = [read_help(binary, *words, name) for name in names if name != "help"]
        elif entries and entries[0].startswith(("-", "<", "[")):
            flags = [_flag(entry, heading) for entry in entries]
            command.flags += [flag for flag in flags if flag.name != "--help"]
        else:
            if not heading.startswith("Example"):
                command.notes.append(prose(_one_line(margin)))
            if body.strip():
                command.notes.append(fenced(textwrap.dedent(body).strip("\n"), "sh"))
    return command


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _flag(entry: str, heading: str) -> Flag:
    spelling, *paragraphs = re.split(r"\s*\n\s*\n\s*", re.sub(r" {2,}|\n", "\n\n", entry, count=1).strip())
    text = re.sub(r"(?<![.\]]) \[default", ". [default", " ".join(map(_one_line, paragraphs)))
    flag = FLAG.fullmatch(spelling)
    short, name, value = flag.groups("") if flag else ("", re.sub(r"[<>\[\]]", "", spelling), "")
    # A switch may be given =true or =false, which is said once for all.
    value = "" if "BOOL" in value else re.sub(r"[<>]", "", value).strip()
    if choices := re.search(r"\[possible values: (.*?)\]", text):
        text, value = text.replace(choices[0], "").strip(), choices[1].replace(", ", "|")
    return Flag(name, short, value, text, heading)


def by_heading(flags: list[Flag]) -> dict[str, list[Flag]]:
    groups: dict[str, list[Flag]] = {}
    for flag in flags:
        groups.setdefault(flag.heading, []).append(flag)
    return groups


def title_and_note(heading: str) -> tuple[str, str]:
    """A heading may end with a remark in brackets, which a page gives as a sentence."""
    title, _, remark = heading.removesuffix(")").partition(" (")
    return title, sentence(prose(remark[:1].upper() + remark[1:]))
