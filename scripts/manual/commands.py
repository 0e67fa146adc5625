"""The reference of the command line, written from the commands' own help."""

import inspect
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import typer

from roomgeom.cli import build_app
from scripts.manual.examples import DOCS

PAGE = DOCS / "reference" / "commands.md"
FIRST_HEADING = "## Commands\n"  # what stands above it is written by hand
SHARED_FROM = 3  # an option of so many commands is described once


def commands() -> dict[str, Any]:
    """Each command by its name, as the parser holds it."""
    return typer.main.get_command(build_app()).commands


def with_reference(text: str) -> str:
    """The page with its tables written again."""
    every = commands()
    rows = {name: [_row(one, command) for one in command.params] for name, command in every.items()}
    counts = Counter(row for own in rows.values() for row in own if row[0].startswith("`-"))
    shared = [row for row, count in counts.items() if count >= SHARED_FROM]
    summaries = ((f"[`{name}`](#{name})", every[name].short_help) for name in every)
    parts = [_table("Command", summaries), "## Shared options", _table("Option", shared)]
    for name, command in every.items():
        arguments = [one.metavar for one in command.params if not one.opts[0].startswith("-")]
        taken = [re.split(r"[ `]", row[0])[1] for row in rows[name] if row in shared]
        parts += [
            f"## {name}",
            "    " + " ".join(["roomgeom", name, *arguments, "[OPTIONS]"]),
            _marked_up(inspect.cleandoc(command.help)),
            _table("Argument or option", (row for row in rows[name] if row not in shared)),
        ]
        if taken:
            listed = ", ".join(f"`{option}`" for option in taken)
            parts.append(f"[Shared options](#shared-options): {listed}.")
    return text.partition(FIRST_HEADING)[0] + FIRST_HEADING + "\n" + "\n\n".join(parts) + "\n"


def _row(parameter: Any, command: Any) -> tuple[str, str]:
    meaning = _marked_up(parameter.help or "")
    if not parameter.opts[0].startswith("-"):
        return f"`{parameter.metavar}`", meaning
    label = ", ".join(parameter.opts)
    # Versions of typer keep the choices in different places, but all print them in the help.
    usage = parameter.get_help_record(typer.Context(command))[0]
    if choices := re.findall(r"(?<=[<\[|])[a-z-]+(?=[|>\]])", usage) * ("|" in usage):
        meaning += " One of " + ", ".join(f"`{choice}`" for choice in choices) + "."
    if not parameter.is_flag:
        label += f" {parameter.metavar or ('CHOICE' if choices else 'N')}"
    if parameter.required:
        meaning += " Required."
    elif parameter.default is not None and not parameter.is_flag:
        meaning += f" Default: `{getattr(parameter.default, 'value', parameter.default)}`."
    return f"`{label}`", meaning


def _marked_up(text: str) -> str:
    """Options within a sentence are set as code, or their two hyphens would become a dash."""
    return re.sub(r"(?<![\w-])--[a-z-]+", r"`\g<0>`", text)


def _table(heading: str, rows: Iterable[tuple[str, str]]) -> str:
    lines = [(heading, "Meaning"), ("---", "---"), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines
    )
