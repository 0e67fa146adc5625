"""Warnings made fit to show: files by their short names, and nothing said twice."""

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile

# The folders before a file's name, where no list of the names is at hand.
FOLDERS = re.compile(
    r"(?<![^\s(])(?:[A-Za-z]:)?(?:[^\s/\\]*[/\\])+(?=[^\s/\\]+\.[A-Za-z]\w{1,3}\b)"
)
SENTENCE_END = re.compile(r"(?<=[.:]) (?=[A-Za-z])")
SHORTEST_REPEAT = 30  # characters; a short sentence costs less to read again than to look up


def without_folder(warnings: Iterable[str], names: Sequence[str]) -> tuple[str, ...]:
    """Drop from the inputs' `names` the folder that all are in, and any warning that repeats."""
    folders = zip(*(re.findall(r"[^/\\]*[/\\](?=.)", name) for name in names), strict=False)
    folder = "".join(step[0] for step in takewhile(lambda step: len(set(step)) == 1, folders))
    shortened = []
    for warning in warnings:
        for name in sorted(names, key=len, reverse=True):
            warning = warning.replace(name, name.removeprefix(folder))
        shortened.append(warning)
    return tuple(dict.fromkeys(shortened))


def for_reading(warnings: Iterable[str]) -> list[str]:
    """Without folders, and with an explanation that several warnings share given only once."""
    said: set[str] = set()
    shown = []
    for warning in dict.fromkeys(warnings):
        first, *rest = SENTENCE_END.split(FOLDERS.sub("", warning))
        new = [part for part in rest if part not in said or len(part) < SHORTEST_REPEAT]
        text = " ".join([first, *new])
        shown.append(text[:-1] + "." if len(new) < len(rest) and text.endswith(":") else text)
        said.update(rest)
    return shown
