"""File names: their natural order, and the patterns that a shell has left alone."""

import glob
import os
import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path

from roomgeom.errors import InputError


def natural_key(path: Path) -> tuple[list[int | str], str]:
    """A key that sorts mic2 before mic10, in any letter case."""
    parts = re.split(r"([0-9]+)", str(path.parent / path.stem).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name


def expand_patterns(paths: Iterable[Path]) -> list[Path]:
    """Replace each name with * or ? by its matches, in natural order, unless a file has it."""
    return [match for path in paths for match in _matches(path)]


def undo_shell_order(paths: list[Path]) -> list[Path]:
    """Turn 1, 10, 2, as a shell expands mic*.wav, into 1, 2, 10. Any other order is kept."""
    names = [str(path).casefold() for path in paths]
    if len({re.sub(r"[0-9]+", "0", name) for name in names}) > 1:
        return paths
    bare = [re.sub(r"[\W_]", "", name) for name in names]  # most locales sort without punctuation
    return (
        sorted(paths, key=natural_key) if names == sorted(names) or bare == sorted(bare) else paths
    )


def shell_command(words: Iterable[object]) -> str:
    """A command to copy into this system's shell. Windows' shells know no single quotes."""
    return " ".join(_quoted(str(word)) for word in words)


def _quoted(word: str) -> str:
    if sys.platform == "win32":
        return word if re.fullmatch(r"[\w.:/\\+-]+", word) else f'"{word}"'
    # Double quotes where they are safe, so that most commands read alike on every system.
    is_plain = re.fullmatch(r"[\w .=/:-]+", word) and re.search("[ =]", word)
    return f'"{word}"' if is_plain else shlex.quote(word)


def _matches(path: Path) -> list[Path]:
    text = str(path)
    if os.path.lexists(path) or not re.search(r"[*?]|\[.+\]", text):
        return [path]
    # Brackets may be part of a name, as in "take [old]", or a range, as in "mic[1-4]".
    literal = text.replace("[", "[[]")
    # Recorders write .WAV, and people type .wav.
    any_case = re.sub(
        r"\.\w+$",
        lambda suffix: "." + "".join(f"[{c.lower()}{c.upper()}]" for c in suffix[0][1:]),
        literal,
    )
    for pattern in (any_case, text):
        if found := glob.glob(pattern):  # noqa: PTH207 - pathlib takes no absolute pattern
            return sorted(map(Path, found), key=natural_key)
    raise InputError(f"No file matches {path}. Check the pattern and the folder.")
