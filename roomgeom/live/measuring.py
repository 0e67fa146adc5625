"""From a sound card to a room."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from roomgeom.errors import InputError
from roomgeom.intake.statement import Statement
from roomgeom.io.atomic import PathLike
from roomgeom.io.audio.channels import read_audio
from roomgeom.io.soundcard.card import SoundCard, open_card
from roomgeom.io.soundcard.folder import TakeFolder
from roomgeom.live.guide import Guide
from roomgeom.live.rig import QUIETEST, Rig, live_sweep
from roomgeom.live.session import Session
from roomgeom.live.tables import Tables, read_tables
from roomgeom.live.walking import StereoRig, measure_walk
from roomgeom.live.wiring import ONE_MICROPHONE, wire
from roomgeom.measurement import Responses
from roomgeom.progress import Progress
from roomgeom.quantities.units import parse_channels
from roomgeom.result import Room
from roomgeom.walk.signal import DEFAULT_SECONDS

CHANNELS_OF_ONE_MICROPHONE = 2  # a USB microphone often shows as a stereo pair
CHANNELS_OF_FIRST_ORDER = 4


def measure(
    output: PathLike,
    microphones: PathLike | ArrayLike | None = None,
    *,
    device: str | int | None = None,
    player: str | int | None = None,
    channels: str | Sequence[int] | None = None,
    outputs: str | Sequence[int] | None = None,
    loopback: int | None = None,
    loopback_output: int | None = None,
    rate: int | None = None,
    duration: float = 5.0,
    walk: bool | float = False,
    loudest: float = -6.0,
    positions: int | None = None,
    microphone_distances: PathLike | ArrayLike | None = None,
    sources: PathLike | ArrayLike | None = None,
    timing: str = "auto",
    unit: str | None = None,
    guide: Guide | None = None,
    progress: Progress | None = None,
    **stated: Any,
) -> Room:
    """Measure a room through a sound card, position after position, until nothing is in doubt.

    It checks the levels, starting quietly. Then it plays a sweep, saves the take, reconstructs,
    and tells the `guide` where the loudspeaker should go next. It needs the extra "measure".

    Parameters
    ----------
    output : path
        A folder for the takes, room.json and the report. If it holds takes, they are kept and
        the measurement carries on.
    microphones : path or (microphones, 3) array_like, optional
        Positions in channel order, or the places of one microphone. By default those in the
        folder. With none, every input is recorded, and the takes are used to calibrate.
    device, player : str or int, optional
        The name, part of it, or the number of one of `sound_devices`. `device` records, and plays
        too if it can. By default, those of the system.
    channels : str or sequence of int, optional
        The inputs that are microphones, counting from 1. By default the first.
    outputs : str or sequence of int, optional
        The outputs that have a loudspeaker. Each plays by itself, as a position. By default 1.
    loopback, loopback_output : int, optional
        An input that is wired to an output, and that output, unless it is the loudspeaker's own.
    rate : int, optional
        Samples per second. By default the device's own.
    duration : float
        Seconds of the sweep. A folder that holds takes keeps its sweep.
    walk : bool or float
        True, or its seconds, for one walk with one microphone, in place of sweeps. `outputs` are
        then the left and the right loudspeaker, by default 1 and 2.
    loudest : float
        The highest level to play at, in decibels against full scale.
    positions : int, optional
        Stop once the folder has so many.
    microphone_distances : path or (microphones, microphones) array_like, optional
        Instead of `microphones`, as for `reconstruct`.
    sources : path or (sources, 3) array_like, optional
        Loudspeaker positions to go through, in place of those that would be advised.
    timing : {"auto", "shared", "separate"}
        "separate" takes one microphone through its places, and needs `sources` or a `loopback`.
        "auto" does so if either is given, and there is only one microphone to record.
    unit : {"m", "cm", "mm", "ft", "in"}, optional
        Of the positions given, where they name none.
    guide : Guide, optional
        Is told what happens, and says when to go on. By default it waits ten seconds.
    progress : callable, optional
        As for `reconstruct`.
    **stated
        What else `reconstruct` can be told of the room and the array, such as `temperature`.

    Returns
    -------
    Room
        From all the positions in the folder. If a take could not be made, the last of its
        `warnings` says why.

    Raises
    ------
    InputError
        If the devices do not fit, or the measurement ends before there is a room. As after
        KeyboardInterrupt, no take is lost and nothing is left playing.
    """
    if stated.keys() & {"latency", "claps"}:
        raise TypeError("measure() plays its own sweep, so it takes no 'latency' and no 'claps'.")
    told = Statement(timing=timing, unit=unit, **stated)
    _check_numbers(positions, loudest)
    root, guide = Path(output), guide or Guide()
    if walk:
        placing = microphones, microphone_distances, sources, loopback, loopback_output, positions
        if any(one is not None for one in placing) or timing != "auto" or told.array:
            raise InputError(
                "A walk takes one microphone and no positions. With --walk, leave out --mics, "
                "--mic-distances, --sources, --array, --timing, --loopback and --positions."
            )
        card = open_card(device, player)
        pair = (1, 2) if outputs is None else outputs
        wiring = wire(card, 1, channels=channels, outputs=pair, loopback=None, loopback_output=None)
        stereo = StereoRig(card, wiring, rate or card.recorder.rate, loudest)
        seconds = DEFAULT_SECONDS if walk is True else walk
        return measure_walk(root, stereo, seconds, guide, progress, stated | {"unit": unit})
    tables = read_tables(root, microphones, microphone_distances, sources, told)
    count = None if tables.microphones is None else len(tables.microphones.points)

    card = open_card(device, player)
    places: tuple[int | None, ...] = (None,)
    if carried := _is_carried(told, tables, card, channels, loopback):
        places, count = tuple(range(1, (count or 0) + 1)), 1
    if told.is_ambisonic and channels is None:
        count = CHANNELS_OF_FIRST_ORDER
    wiring = wire(
        card, count, channels=channels, outputs=outputs, loopback=loopback,
        loopback_output=loopback_output,
    )  # fmt: skip

    folder = TakeFolder(root, places, unit)
    folder.check_tracks(len(wiring.microphones), loopback=loopback is not None)
    folder.check_recordings()
    tables.check_against(folder)
    rig = Rig(card, wiring, _sweep(folder, card, rate, duration), loudest, guide)
    for warning in tables.warnings:
        guide.warn(warning)
    guide.note(rig.description)
    stated |= {
        "unit": unit,
        "latency": None if loopback is None else 0,
        "timing": "separate" if carried and loopback is None else "auto",
    }
    return Session(folder, rig, guide, tables, positions, stated, progress).run()


def _check_numbers(positions: int | None, loudest: float) -> None:
    if positions is not None and positions < 1:
        raise InputError(f"Cannot measure {positions} positions. Give 1 or more.")
    if not QUIETEST <= loudest <= 0:
        raise InputError(
            f"The loudest level must be from {QUIETEST:g} to 0 dB of full scale, not {loudest:g}."
        )


def _is_carried(
    told: Statement, tables: Tables, card: SoundCard,
    channels: str | Sequence[int] | None, loopback: int | None,
) -> bool:  # fmt: skip
    """Whether one microphone goes from place to place."""
    has_places = tables.microphones is not None and tables.distances is None and not told.array
    if not has_places or (tables.sources is None and loopback is None):
        if told.timing == "separate":
            raise InputError(f"--timing separate needs --mics and --sources. {ONE_MICROPHONE}")
        return False
    if told.timing != "auto":
        return told.timing == "separate"
    if channels is None:
        return (card.recorder.real_inputs or card.recorder.inputs) <= CHANNELS_OF_ONE_MICROPHONE
    return len(set(parse_channels(channels)) - {loopback}) == 1


def _sweep(folder: TakeFolder, card: SoundCard, rate: int | None, duration: float) -> Responses:
    """The sweep of the takes so far, or else a new one, which is saved."""
    if folder.is_begun() and folder.sweep.exists():
        sweep = read_audio(folder.sweep)
        if rate not in (None, sweep.rate):
            raise InputError(
                f"The takes in {folder.root} were made at {sweep.rate:g} Hz. Leave out --rate, "
                "or choose another folder."
            )
        return sweep
    own = card.recorder.rate if rate is None else rate
    sweep = live_sweep(duration, own, twice=card.recorder != card.player)
    folder.keep_sweep(sweep)
    return sweep
