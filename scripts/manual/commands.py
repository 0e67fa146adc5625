"""The reference of the command line, written from the commands' own help."""

import inspect
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import typer

from roomgeom.cli import build_app
from scripts.manual.examples import DOCS

PAGE = DOCS / "reference" / "commands.md"  # written by hand down to its first section


def commands() -> dict[str, Any]:
    """Each command by its name, as the parser holds it."""
    return typer.main.get_command(build_app()).commands


def with_reference(text: str) -> str:
    """The page with its tables written again. Each option is described where it first comes."""
    parts, described_in = [], {}
    for name, command in commands().items():
        arguments = [one.metavar for one in command.params if not one.opts[0].startswith("-")]
        own, borrowed = [], defaultdict(list)
        for parameter in command.params:
            row = _row(parameter, command)
            first = described_in.setdefault(row, name)
            if first == name:
                own.append(row)
            else:
                borrowed[first].append(re.split(r"[ ,`]", row[0])[1])
        parts += [
            f"## {name}",
            "    " + " ".join(["roomgeom", name, *arguments, "[OPTIONS]"]),
            _marked_up(inspect.cleandoc(command.help)),
            _table(own),
        ]
        if borrowed:
            parts.append(" ".join(_reference(first, labels) for first, labels in borrowed.items()))
    return "\n\n".join([text.partition("\n\n## ")[0], *parts]) + "\n"


def _reference(command: str, labels: list[str]) -> str:
    listed = ", ".join(f"`{label}`" for label in labels)
    return f"As for [`{command}`](#{command}): {listed}."


def _row(parameter: Any, command: Any) -> tuple[str, str]:
    meaning = _marked_up(parameter.help or "")
    if not parameter.opts[0].startswith("-"):
        return f"`{parameter.metavar}`", meaning
    label = ", ".join(parameter.opts)
    # Versions of typer keep the choices in different places, but all print them in the help.
    usage = parameter.get_help_record(typer.Context(command))[0]
    choices = re.findall(r"(?<=[<\[|])[a-z-]+(?=[|>\]])", usage) if "|" in usage else []
    if not parameter.is_flag:
        label += f" {'|'.join(choices) or parameter.metavar or 'N'}"
    if parameter.required:
        meaning += " Required."
    elif parameter.default is not None and not parameter.is_flag:
        meaning += f" Default: `{getattr(parameter.default, 'value', parameter.default)}`."
    return f"`{label}`", meaning


def _marked_up(text: str) -> str:
    """Options within a sentence are set as code, or their two hyphens would become a dash."""
    return re.sub(r"(?<![\w-])--[a-z-]+", r"`\g<0>`", text)


def _table(rows: Iterable[tuple[str, str]]) -> str:
    lines = [("Argument or option", "Meaning"), ("---", "---"), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines
    )
