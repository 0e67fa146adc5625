"""The command line. Each command is the function `run` in the module of its name."""

import atexit
import errno
import gc
import sys
from contextlib import suppress
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from roomgeom import __version__
from roomgeom.cli.terminal import abandon_output, tolerate_any_encoding, without_control_codes
from roomgeom.errors import RoomgeomError

# A command's module imports the library inside `run`, so that --help is immediate.
COMMANDS: tuple[str, ...] = (
    "reconstruct",
    "amend",
    "measure",
    "echoes",
    "sweep",
    "deconvolve",
    "calibrate",
    "simulate",
    "batch",
    "acoustics",
    "explain",
    "report",
    "export",
    "locate",
    "embed",
)
UNUSABLE_INPUT = 2  # exit status
# Imports make many objects and no garbage. Searching them for cycles, as they load and again at
# exit, would take a fifth of a short run.
OBJECTS_BETWEEN_COLLECTIONS = 100_000


def build_app() -> typer.Typer:
    """Assemble the commands."""
    app = typer.Typer(
        help="Hear the shape of a room: walls with error bars, from a few microphones.",
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_global_options)
    for name in COMMANDS:
        run = import_module(f"roomgeom.cli.{name}").run
        # Left to itself, typer cuts the summary short instead of wrapping it.
        app.command(name, short_help=(run.__doc__ or "").partition("\n")[0])(run)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"roomgeom {__version__}")
        raise typer.Exit


def _global_options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Declares the options that stand before a command. Their callbacks do the work."""


def main(arguments: list[str] | None = None) -> None:
    """Run one command, and exit."""
    if arguments is None:  # the process is ours
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    tolerate_any_encoding()
    with without_control_codes():
        try:
            try:
                build_app()(arguments, prog_name="roomgeom")
            finally:
                sys.stdout.flush()  # a full disk may show only now
        except RoomgeomError as error:
            _fail(str(error))
        except MemoryError:
            _fail("There is not enough memory. Use shorter recordings, or fewer --channels.")
        except BrokenPipeError:  # the reader has seen enough
            abandon_output()
            sys.exit(1)
        except OSError as error:
            abandon_output()
            _fail(_described(error))


def _described(error: OSError) -> str:
    reason = error.strerror or str(error)
    if error.filename is not None:
        return f"Cannot use {error.filename}: {reason}. Check the name and the permissions."
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"Cannot write the output: {reason}. Check where it is sent."
    return f"The system refused: {reason}."


def _fail(message: str) -> NoReturn:
    with suppress(OSError):  # standard error may be on that full disk too
        print(f"error: {message}", file=sys.stderr, flush=True)
    sys.exit(UNUSABLE_INPUT)
