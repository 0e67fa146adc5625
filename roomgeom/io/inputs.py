"""Whatever a user gives as measurements, as one take for each loudspeaker position."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.io.audio import sofa
from roomgeom.io.audio.channels import (
    AUDIO_SUFFIXES,
    AudioFile,
    Recording,
    gather,
    open_audio_file,
    open_folder,
)
from roomgeom.io.audio.rew import is_rew_text, refuse_aligned_peaks
from roomgeom.io.audio.samples import Channels, pick_channels, plural
from roomgeom.io.files import is_text, read_head
from roomgeom.io.limits import check_position_count
from roomgeom.io.memory import checked_take, takes_from_arrays
from roomgeom.io.names import expand_patterns, undo_shell_order
from roomgeom.io.tables.arrivals import read_arrivals
from roomgeom.measurement import Arrivals, Responses

Take = Responses | Arrivals


@dataclass(frozen=True, eq=False)
class _Position:
    name: str
    channel_count: int
    read: Callable[[], Take]
    microphones: Floats | None = None
    source: Floats | None = None


@dataclass(frozen=True, eq=False)
class Inputs:
    """The loudspeaker positions of a measurement. Iterating reads one take at a time.

    Attributes
    ----------
    microphones : (microphones, 3) array or None
    sources : (positions, 3) array or None
        In metres, where the input states them, as SOFA does.
    """

    _positions: tuple[_Position, ...]
    microphones: Floats | None = None
    sources: Floats | None = None

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[Take]:
        return (position.read() for position in self._positions)


def open_inputs(inputs: Any, *, rate: float | None = None, channels: Channels = None) -> Inputs:
    """Check the inputs as far as their headers allow, without reading samples from files.

    Parameters
    ----------
    inputs : path, array, Responses or Arrivals, or a list of them
        A multichannel file, a folder of mono files or a (microphones, time) array is one
        loudspeaker position, and so are mono files or 1-D arrays together. SOFA, a CSV of arrival
        times and a (sources, microphones, time) array may hold several.
    rate : float, optional
        Samples per second, for arrays.
    channels : str or sequence of int, optional
        The channels that are microphones, counting from 1, such as "1-4,7".

    Raises
    ------
    InputError
        If an input cannot be used. Silence and NaN in a file show only when it is read.

    Examples
    --------
    >>> inputs = open_inputs(np.random.default_rng(0).normal(size=(2, 6, 4800)), rate=48000)
    >>> [take.samples.shape for take in inputs]
    [(6, 4800), (6, 4800)]
    """
    if isinstance(inputs, Inputs) and channels is None:
        return inputs
    single = isinstance(inputs, str | os.PathLike | Take) or hasattr(inputs, "__array__")
    try:
        items = [inputs] if single else list(inputs)
    except TypeError:
        raise InputError(f"The inputs must be paths or arrays, not {inputs!r}.") from None
    if not items:
        raise InputError("No input was given. Name a file for each loudspeaker position.")
    if all(isinstance(item, str | os.PathLike) for item in items):
        positions = _from_paths([Path(item) for item in items], channels)
    elif any(isinstance(item, str | os.PathLike) for item in items):
        raise InputError("The inputs mix paths with data. Give all in one way.")
    else:
        takes = items if all(isinstance(i, Take) for i in items) else takes_from_arrays(items, rate)
        positions = [_from_take(take, channels) for take in takes]
    check_position_count("The inputs", len(positions))
    return _assemble(positions)


def check_channel_count(
    take: Take, microphone_count: int, *, position_count: int | None = None
) -> None:
    """Raise `InputError` unless `take` has a channel for each microphone.

    `position_count`, the number of takes, lets the message notice swapped axes.
    """
    count = _channel_count(take)
    if count == microphone_count:
        return
    if isinstance(take, Arrivals):
        held = f"arrivals for {plural(count, 'microphone')}, numbered 0 to {count - 1}"
        if count < microphone_count:
            advice = f"If the last heard nothing, add a row with no time: 0,{microphone_count - 1},"
        elif not len(take.seconds[0]):
            advice = "Number the microphones from 0."
        else:
            advice = "Give a position for each, or pick some with --channels."
    else:
        held = plural(count, "channel")
        if take.samples.shape[1] == microphone_count:
            advice = "Transpose the array: time is the last axis."
        elif position_count == microphone_count:
            advice = (
                "If each input is a microphone, swap the axes: "
                "the order is (sources, microphones, time)."
            )
        elif count > microphone_count:
            advice = (
                "Pick the tracks that are microphones, as in "
                f"--channels 1-{microphone_count}, or give a position for each."
            )
        else:
            advice = "Give a channel, or a mono file, for each microphone."
    raise InputError(
        f"{take.name} has {held}, but there are positions for "
        f"{plural(microphone_count, 'microphone')}. {advice}"
    )


def _channel_count(take: Take) -> int:
    return len(take.seconds if isinstance(take, Arrivals) else take.samples)


def _from_take(take: Take, channels: Channels) -> _Position:
    picked = pick_channels(take.name, _channel_count(take), channels)
    return _Position(take.name, len(picked), partial(checked_take, take, picked))


def _from_recording(recording: Recording) -> _Position:
    def read() -> Responses:
        take = recording.read()
        refuse_aligned_peaks(take, separate_files=len(recording.files) > 1)
        return take

    return _Position(recording.name, len(recording.picked), read)


def _from_paths(paths: list[Path], channels: Channels) -> list[_Position]:
    positions: list[_Position] = []
    mono: list[AudioFile] = []
    seen: set[str] = set()
    for path in undo_shell_order(expand_patterns(paths)):
        if os.path.realpath(path) in seen:
            raise InputError(f"{path} is given twice. Name each input once.")
        seen.add(os.path.realpath(path))
        if path.is_dir():
            positions.append(_from_recording(gather(str(path), open_folder(path), channels)))
            continue
        head, suffix = read_head(path), path.suffix.lower()
        if head.startswith(sofa.SIGNATURE) or suffix == ".sofa":
            positions += [
                _Position(
                    found.name, len(found.tracks), found.read, found.microphones, found.source
                )
                for found in sofa.open_sofa(path, channels)
            ]
        elif is_text(head) and not is_rew_text(head) and suffix not in AUDIO_SUFFIXES:
            positions += [_from_take(take, channels) for take in read_arrivals(path)]
        elif (file := open_audio_file(path)).channel_count == 1:
            mono.append(file)
        else:
            positions.append(_from_recording(gather(str(path), [file], channels)))
    if mono and positions:
        raise InputError(
            f"{mono[0].path} is mono, but {positions[0].name} is a whole loudspeaker position. "
            "Leave it out, or put the mono files of each position in a folder and name that."
        )
    if mono:
        name = str(mono[0].path) + (f" to {mono[-1].path.name}" if len(mono) > 1 else "")
        positions = [_from_recording(gather(name, mono, channels))]
    return positions


def _assemble(positions: Sequence[_Position]) -> Inputs:
    first = positions[0]
    for position in positions:
        if position.channel_count != first.channel_count:
            raise InputError(
                f"{position.name} has {plural(position.channel_count, 'channel')}, but "
                f"{first.name} has {first.channel_count}. Every position needs the same "
                "microphones: pick them with --channels."
            )
    inputs = Inputs(tuple(positions))
    arrays = [position.microphones for position in positions if position.microphones is not None]
    if len(arrays) < len(positions):
        return inputs
    for position, microphones in zip(positions, arrays, strict=True):
        if np.abs(microphones - arrays[0]).max() > sofa.SAME_PLACE:
            raise InputError(
                f"The microphones of {position.name} are not where those of {first.name} are. "
                "Keep the measurements of one placement, and reconstruct each by itself."
            )
    sources = [position.source for position in positions if position.source is not None]
    placed = np.array(sources) if len(sources) == len(positions) else None
    return replace(inputs, microphones=arrays[0], sources=placed)
