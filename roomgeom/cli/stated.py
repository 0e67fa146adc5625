"""The options of `reconstruct`, defined once for every command that reconstructs."""

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from roomgeom.cli import options

Command = Callable[..., None]
Keywords = dict[str, Any]


def _file_or_size(typed: str | None) -> Path | str | None:
    """A plan's file as a path, so that it is protected and noticed to change, as any input is."""
    if typed is None or not os.path.lexists(typed):
        return typed
    from roomgeom.io.room_documents import room_file

    return room_file(typed)


@dataclass
class Options:
    """Each field is an option, and is named as the keyword of `reconstruct` that it sets."""

    microphones: options.Microphones = None
    microphone_distances: Annotated[
        Path | None,
        typer.Option(
            "--mic-distances",
            metavar="FILE",
            help="Instead of --mics, a table of distances between the microphones. Gaps are fine.",
        ),
    ] = None
    array: Annotated[
        Literal["ambix", "fuma", "tetrahedral", "sphere"] | None,
        typer.Option(
            "--array",
            help="ambix and fuma are B-format, and tetrahedral is A-format in the order FLU, FRD, "
            "BLD, BRU. These need no --mics. sphere is for microphones on a rigid sphere.",
        ),
    ] = None
    sources: options.Sources = None
    room: Annotated[
        str | None,
        typer.Option(
            "--room",
            metavar="PLAN",
            callback=_file_or_size,
            help="The room as you taped it, in the frame of --mics: a box such as 5.2x4.1x2.6 "
            "with a corner at the origin, or a file. With --sources, one microphone is enough.",
        ),
    ] = None
    timing: Annotated[
        Literal["auto", "shared", "separate"],
        typer.Option(
            "--timing",
            help="separate is for one microphone that was carried about: each channel has its own "
            "start, and the loudspeaker's positions are needed. auto chooses it where the files "
            "show that.",
        ),
    ] = "auto"
    claps: options.Claps = False
    latency: options.Latency = None
    temperature: options.Temperature = None
    speed_of_sound: options.SpeedOfSound = None
    humidity: options.Humidity = None
    shape: Annotated[
        Literal["auto", "free", "box"],
        typer.Option(
            "--shape",
            help="auto prefers level floors and right angles unless the echoes say otherwise, "
            "free has no preference, and box insists on them.",
        ),
    ] = "auto"
    size: Annotated[
        str | None,
        typer.Option(
            "--size",
            metavar="AxBxH",
            help="The two horizontal sides of a box-shaped room, in either order, and its height, "
            "such as 5.2x4.1x2.6. A ? leaves one open.",
        ),
    ] = None
    floor: Annotated[
        str | None,
        typer.Option(
            "--floor",
            metavar="Z",
            help="The floor's height in the frame of the microphones, such as 0 or -1.2.",
        ),
    ] = None
    up: Annotated[
        Literal["x", "y", "z"] | None,
        typer.Option("--up", help="The vertical axis of the positions, if it may not be z."),
    ] = None
    sweep: options.Sweep = None
    walk: Annotated[
        Path | None,
        typer.Option(
            "--walk",
            metavar="FILE",
            help="The signal that played while the input was recorded on a walk round the room, "
            "from sweep --walk. No positions are needed.",
        ),
    ] = None
    loopback: options.Loopback = None
    channels: options.Channels = None
    rate: options.Rate = None
    unit: options.Unit = None


def with_stated_options(*left_out: str) -> Callable[[Command], Command]:
    """Give a command the `Options`, but for those `left_out`, in place of its parameter `stated`.

    That parameter receives their values, as keywords for `reconstruct`.
    """
    shared = {
        name: option
        for name, option in inspect.signature(Options).parameters.items()
        if name not in left_out
    }

    def decorate(run: Command) -> Command:
        @wraps(run)
        def command(**given: Any) -> None:
            stated = {name: given.pop(name) for name in shared}
            run(stated=stated, **given)

        parameters = [
            option.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for name, own in inspect.signature(run).parameters.items()
            for option in (shared.values() if name == "stated" else [own])
        ]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {option.name: option.annotation for option in parameters}
        return command

    return decorate
