"""The page of commands. A flag that reads the same in several of them is described under the first."""

from collections.abc import Iterator

from .help_text import Command, Flag, by_heading, title_and_note
from .markup import anchor, code, definitions, fenced, listed

OPENING = """\
The [Python function](python.md) of the same name takes a command's flags as keywords, with underscores for hyphens.
Two flags are not listed again: `--json` prints the result as [one JSON object](json.md), in all but {without_json},
and `--overwrite` lets a command replace files that exist."""
EVERYWHERE = ("--json", "--overwrite")
PLAIN_HEADINGS = ("Arguments", "Options")


def page(program: Command) -> list[str]:
    commands = program.descendants()
    without_json = [
        code(command.name)
        for command in commands
        if not command.children and all(flag.name != "--json" for flag in command.flags)
    ]
    opening = OPENING.format(without_json=listed(without_json))
    blocks = ["# Commands", *program.about[1:], opening, *program.notes]
    settings = {flag for flag in program.child("run").flags if flag.name.startswith("--")}
    described_under: dict[Flag, str] = {}
    for command in commands:
        blocks += [f"{'#' * (1 + len(command.name.split()))} {command.name}", *command.about]
        blocks.append(fenced(command.usage, "text"))
        flags = [flag for flag in command.flags if flag.name not in EVERYWHERE]
        if settings <= set(command.flags):
            blocks.append("Every [setting of a run](config.md) is one of its flags.")
            flags = [flag for flag in flags if flag not in settings]
        blocks += _repeated(flags, described_under)
        new = [flag for flag in flags if flag not in described_under]
        blocks += _described(new)
        described_under |= {flag: command.name for flag in new if flag.name.startswith("--")}
        blocks += [note for note in command.notes if note not in blocks]
    return blocks


def _repeated(flags: list[Flag], described_under: dict[Flag, str]) -> Iterator[str]:
    for other in dict.fromkeys(described_under[flag] for flag in flags if flag in described_under):
        names = listed(code(flag.name) for flag in flags if described_under.get(flag) == other)
        yield f"It shares {names} with [{code(other)}](#{anchor(other)})."


def _described(flags: list[Flag]) -> Iterator[str]:
    plain = [flag for flag in flags if flag.heading in PLAIN_HEADINGS]
    for heading, group in {"": plain, **by_heading([flag for flag in flags if flag not in plain])}.items():
        title, note = title_and_note(heading)
        yield title and f"**{title}.** {note}".strip()
        yield definitions((_spelling(flag), flag.meaning()) for flag in group)


def _spelling(flag: Flag) -> str:
    return ", ".join(code(name) for name in (flag.short, f"{flag.name} {flag.value}".strip()) if name)
