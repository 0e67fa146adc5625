"""What the commands show: tables on standard output, progress and warnings on standard error."""

import codecs
import io
import re
import sys
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from time import monotonic
from typing import Any, TextIO, cast

Report = Callable[[str, int, int], None]

PARAGRAPH_WIDTH = 80
LOG_INTERVAL = 5.0  # seconds between lines of progress in a log, so that short runs write none

COMPILING = (
    "Compiling for this machine, which takes up to half a minute. Later runs skip this, if there "
    "is a writable folder to keep the result in (NUMBA_CACHE_DIR names one)."
)

# For a code page that lacks them. Any other missing character becomes a question mark.
_PLAIN_SYMBOLS = {
    "\N{MULTIPLICATION SIGN}": "x",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "±": "+/-",
    "°": " deg",
    "²": "2",
    "³": "3",
    "·": "*",
    "…": "...",
}
_SPELL_PLAINLY = "roomgeom.plain"  # the name of the codecs' error handler
_NUMERIC = re.compile(r"([-+±<>~]|\+/-)?\s?\.?\d.*|-?")


def _spell_plainly(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    missing = error.object[error.start : error.end]
    return "".join(_PLAIN_SYMBOLS.get(letter, "?") for letter in missing), error.end


codecs.register_error(_SPELL_PLAINLY, _spell_plainly)


def tolerate_any_encoding() -> None:
    """Make all that is printed fit the code page of the stream, which a file on Windows has."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL_PLAINLY)


class _PlainStream:
    """A stream on which no control code arrives, whatever name of a file is printed."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        return self.stream.write("\n".join(map(_printable, text.split("\n"))))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def without_control_codes() -> Iterator[None]:
    """Keep all that is printed in here from commanding the terminal. A closed stream takes all."""
    out, err = (_PlainStream(stream or io.StringIO()) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(cast(TextIO, out)), redirect_stderr(cast(TextIO, err)):
        yield


def abandon_output() -> None:
    """Drop what standard output could not take, or Python would try again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            sys.stdout.close()


@contextmanager
def progress() -> Iterator[Report]:
    """Yield `report(stage, done, total)`: a bar in a terminal, and occasional lines in a log."""
    if not sys.stderr.isatty():
        with _logged_progress() as log:
            yield log
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=Console(file=getattr(sys.stderr, "stream", sys.stderr)),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("starting", total=None)

        def report(stage: str, done: int, total: int) -> None:
            # A task that reaches its total stops its clock, and more stages may follow.
            bar.update(task, description=_printable(stage), completed=done, total=total + 1e-6)

        yield report


@contextmanager
def _logged_progress() -> Iterator[Report]:
    """Occasional lines, each of which says something new. If there were any, a last one follows."""
    start = last_line = monotonic()
    logged: dict[str, int] = {}

    def report(stage: str, done: int, total: int) -> None:
        nonlocal last_line
        if done > logged.get(stage, -1) and (now := monotonic()) - last_line >= LOG_INTERVAL:
            last_line, logged[stage] = now, done
            _print(_printable(stage) + f": {done} of {total}" * (total > 1), sys.stderr)

    yield report
    if logged:
        _print(f"finished in {monotonic() - start:.0f} s", sys.stderr)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say why the wait is long, if numba has to compile in here."""
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, _: event.Event) -> None:
            if not self.given:
                self.given = True
                _print(COMPILING, sys.stderr)

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield


def say(message: str) -> None:
    """Print on standard output at once, even to a pipe: someone may be waiting for it."""
    _print(_printable(message), sys.stdout)
    sys.stdout.flush()


def warn(messages: Iterable[str]) -> None:
    """Print each warning on standard error."""
    sys.stdout.flush()  # keeps the order where both streams go to one log
    for message in messages:
        _print(f"warning: {_printable(message)}", sys.stderr)


def advise(lines: Iterable[str]) -> None:
    """Print lines on standard error, unwrapped, so that a command among them can be copied."""
    sys.stdout.flush()
    for line in lines:
        _print(_printable(line), sys.stderr)


def print_paragraph(text: str) -> None:
    """Print wrapped text between empty lines. It may hold names from a file."""
    _print(f"\n{textwrap.fill(_printable(text), PARAGRAPH_WIDTH)}\n", sys.stdout)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, numbers to the right. Nothing is wrapped, cut or taken for markup.

    >>> print_table(["wall", "area"], [["floor", "30.8"], ["wall 1", "9.5"]])
    wall    area
    floor   30.8
    wall 1   9.5
    """
    lines = [
        [_encodable(_printable(str(cell)), sys.stdout) for cell in row] for row in (header, *rows)
    ]
    columns = [_aligned(column) for column in zip(*lines, strict=True)]
    for cells in zip(*columns, strict=True):
        _print("  ".join(cells).rstrip(), sys.stdout)


def _aligned(column: Sequence[str]) -> list[str]:
    numeric = all(_NUMERIC.fullmatch(cell) for cell in column[1:])
    widths = [_width(cell) for cell in column]
    widest = max(widths)
    gaps = [" " * (widest - width) for width in widths]
    return [gap + cell if numeric else cell + gap for cell, gap in zip(column, gaps, strict=True)]


def _width(text: str) -> int:
    letters = [letter for letter in text if not unicodedata.combining(letter)]
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in letters)


def _printable(text: str) -> str:
    """`text` without control characters, which a name from a file could use on the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _encodable(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, _SPELL_PLAINLY).decode(encoding)


def _print(line: str, stream: TextIO) -> None:
    print(_encodable(line, stream), file=stream)
