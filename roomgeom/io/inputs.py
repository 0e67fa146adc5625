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
from roomgeom.io.audio.channels import Recording, gather, open_audio
from roomgeom.io.audio.folders import open_folder, without_mixes
from roomgeom.io.audio.formats import AUDIO_SUFFIXES, open_audio_file
from roomgeom.io.audio.rew import aligned_peaks, is_rew_response, is_rew_text
from roomgeom.io.audio.samples import Channels, pick_channels
from roomgeom.io.audio.saved_arrays import open_saved_arrays
from roomgeom.io.audio.source import AudioFile
from roomgeom.io.audio.stereo import as_mono
from roomgeom.io.audio.variables import is_array_file
from roomgeom.io.files import is_text, read_head
from roomgeom.io.limits import check_position_count
from roomgeom.io.memory import checked_take, takes_from_arrays
from roomgeom.io.names import expand_patterns, undo_shell_order
from roomgeom.io.tables.arrivals import read_arrivals
from roomgeom.io.tables.workbooks import is_workbook
from roomgeom.measurement import Arrivals, Responses
from roomgeom.quantities.units import counted

Take = Responses | Arrivals


@dataclass(frozen=True, eq=False)
class _Position:
    name: str
    channel_count: int
    read: Callable[[], Take]
    microphones: Floats | None = None
    source: Floats | None = None
    listener: sofa.Listener | None = None
    track_names: tuple[str, ...] = ()
    is_b_format: bool = False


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

    @property
    def listeners(self) -> list[sofa.Listener]:
        """The positions as SOFA's listener finds them. Empty unless all are from SOFA."""
        found = [position.listener for position in self._positions if position.listener]
        return found if len(found) == len(self) else []

    @property
    def track_names(self) -> list[tuple[str, ...]]:
        """For each position, the stem of each channel's file, if they are audio files."""
        return [position.track_names for position in self._positions]

    @property
    def is_b_format(self) -> bool:
        """Whether every position's file says that it is B-format, in the FuMa convention."""
        return all(position.is_b_format for position in self._positions)

    def excerpts(self, parts: Sequence[tuple[int, Responses]], channels: Channels) -> "Inputs":
        """Stretches of some positions, each given after its row, as positions of their own.

        They keep what the files say of their channels.
        """
        positions = []
        for row, take in parts:
            whole = self._positions[row]
            picked = list(pick_channels(whole.name, whole.channel_count, channels))
            names = tuple(whole.track_names[track] for track in picked if whole.track_names)
            is_b_format = whole.is_b_format and picked == list(range(whole.channel_count))
            excerpt = _from_take(take, channels)
            positions.append(replace(excerpt, track_names=names, is_b_format=is_b_format))
        check_position_count("The inputs", len(positions))
        return _assemble(positions)

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[Take]:
        return (position.read() for position in self._positions)


def open_inputs(
    inputs: Any, *, rate: float | None = None, channels: Channels = None, harmonics: bool = False,
    lone: bool = False,
) -> Inputs:  # fmt: skip
    """Check the inputs as far as their headers allow, without reading samples from files.

    Parameters
    ----------
    inputs : path, array, Responses or Arrivals, or a list of them
        A multichannel file, a folder of mono files or a (microphones, time) array is one
        loudspeaker position, and so are mono files or 1-D arrays together. SOFA, a CSV of arrival
        times and a (sources, microphones, time) array may hold several.
    rate : float, optional
        Samples per second, for arrays, and for NumPy and MATLAB files that state none.
    channels : str or sequence of int, optional
        The channels that are microphones, counting from 1, such as "1-4,7".
    harmonics : bool
        Whether to accept SOFA files whose receivers are spherical harmonics.
    lone : bool
        Whether there is one microphone. Each mono file or 1-D array is then a position.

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
        positions = _from_paths([Path(item) for item in items], channels, rate, lone)
    elif any(isinstance(item, str | os.PathLike) for item in items):
        raise InputError("The inputs mix paths with data. Give all in one way.")
    else:
        items = [np.atleast_2d(one) if lone and np.ndim(one) == 1 else one for one in items]
        takes = items if all(isinstance(i, Take) for i in items) else takes_from_arrays(items, rate)
        positions = [_from_take(take, channels) for take in takes]
    check_position_count("The inputs", len(positions))
    for position in () if harmonics else positions:
        if position.listener is not None and position.listener.has_harmonics:
            raise InputError(
                f"{position.name} holds spherical harmonics (Ambisonics), not the responses at "
                "separate points. Give reconstruct or acoustics --array ambix."
            )
    return _assemble(positions)


def open_separately(inputs: Any) -> Inputs | None:
    """Each audio file or folder as a take that owes nothing to the others. None for other input."""
    items = inputs if isinstance(inputs, list | tuple) else [inputs]
    if not all(isinstance(item, str | os.PathLike) and os.access(item, os.R_OK) for item in items):
        return None
    paths = [Path(item) for item in items]
    if not paths or not all(one.is_dir() or one.suffix.lower() in AUDIO_SUFFIXES for one in paths):
        return None
    return Inputs(tuple(_from_recording(open_audio(path), None) for path in paths))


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
        held = f"arrivals for {counted(count, 'microphone')}, numbered 0 to {count - 1}"
        if count < microphone_count:
            advice = f"If the last heard nothing, add a row with no time: 0,{microphone_count - 1},"
        elif not len(take.seconds[0]):
            advice = "Number the microphones from 0."
        else:
            advice = "Give a position for each, or pick some with --channels."
    else:
        held = counted(count, "channel")
        if take.samples.shape[1] == microphone_count:
            advice = "Transpose the array: time is the last axis."
        elif count == 2 and microphone_count == 2 * (position_count or 0):
            advice = (
                "If the stereo files are the tracks of one take, name a folder that holds them."
            )
        elif position_count == microphone_count:
            advice = (
                "If each input is a microphone, swap the axes: "
                "the order is (sources, microphones, time)."
            )
        elif count > microphone_count:
            advice = (
                f"Pick the tracks that are microphones: --channels 1-{microphone_count} if they "
                "are the first. Or give a position for each."
            )
        else:
            advice = "Give a channel, or a mono file, for each microphone."
    raise InputError(
        f"{take.name} has {held}, but there are positions for "
        f"{counted(microphone_count, 'microphone')}. {advice}"
    )


def _channel_count(take: Take) -> int:
    return len(take.seconds if isinstance(take, Arrivals) else take.samples)


def _from_take(take: Take, channels: Channels) -> _Position:
    picked = pick_channels(take.name, _channel_count(take), channels)
    return _Position(take.name, len(picked), partial(checked_take, take, picked))


def _from_recording(recording: Recording, rate: float | None) -> _Position:
    def read() -> Responses:
        take = recording.read()
        untimed = take.untimed or aligned_peaks(take, separate_files=recording.separate_files)
        take = replace(take, untimed=untimed)
        if rate is None or rate == take.rate:
            return take
        overruled = f"{take.name} states a rate of {take.rate:g} Hz, so --rate was not used for it."
        return replace(take, warnings=(*take.warnings, overruled))

    names = tuple(file.path.stem for file, _ in recording.tracks)
    return _Position(
        recording.name, len(names), read, track_names=names, is_b_format=recording.is_b_format
    )


def _from_paths(
    given: list[Path], channels: Channels, rate: float | None, lone: bool
) -> list[_Position]:
    found: list[_Position | AudioFile] = []
    places = None  # of the first SOFA file's receivers
    for path in _named_inputs(given):
        if path.is_dir():
            files, warnings = open_folder(path, rate)
            if lone and channels is None:
                found += files
            else:
                found.append(_from_recording(gather(str(path), files, channels, warnings), rate))
            continue
        head, suffix = read_head(path), path.suffix.lower()
        if is_array_file(path, head):
            found += _from_saved_arrays(path, channels, rate)
        elif head.startswith(sofa.SIGNATURE) or suffix == ".sofa":
            held = sofa.open_sofa(path, channels, places)
            places = held[0].places if places is None else places
            found += [
                _Position(
                    one.name, len(one.tracks), one.read, one.microphones, one.source, one.listener
                )
                for one in held
            ]
        elif is_workbook(head) or (
            is_text(head) and not is_rew_text(head) and suffix not in AUDIO_SUFFIXES
        ):
            found += [_from_take(take, channels) for take in read_arrivals(path)]
        else:
            found.append(open_audio_file(path))
    if lone and channels is None:
        found = [
            one
            if isinstance(one, _Position)
            else _from_recording(gather(str(one.path), [as_mono(one)], None), rate)
            for one in found
        ]
    return _grouped(found, channels, rate)


def _named_inputs(given: list[Path]) -> list[Path]:
    paths = expand_patterns(given)
    seen: set[str] = set()
    for path in paths:
        if os.path.realpath(path) in seen:
            raise InputError(f"{path} is given twice. Name each input once.")
        seen.add(os.path.realpath(path))
    # A pattern such as *.txt also catches the frequency responses that were exported with them.
    heads = {
        path: read_head(path) for path in paths if path.suffix.lower() == ".txt" and path.is_file()
    }
    others = {
        path for path, head in heads.items() if is_rew_text(head) and not is_rew_response(head)
    }
    if any(map(is_rew_response, heads.values())):
        paths = [path for path in paths if path not in others]
    return undo_shell_order(paths)


def _from_saved_arrays(
    path: Path, channels: Channels, rate: float | None
) -> Sequence[_Position | AudioFile]:
    held = open_saved_arrays(path, rate)
    if len(held) == 1:
        return held
    return [
        _from_recording(gather(f"{path} (position {number})", [one], channels), rate)
        for number, one in enumerate(held, start=1)
    ]


def _grouped(
    found: list[_Position | AudioFile], channels: Channels, rate: float | None
) -> list[_Position]:
    """Make a position of each multichannel file, or one of mono and stereo files together."""
    files = [item for item in found if not isinstance(item, _Position)]
    narrow = len(files) == len(found) and all(file.channel_count <= 2 for file in files)
    if narrow and (len(files) > 1 or channels is None):
        halved = [as_mono(file) for file in files]
        # Stereo files are positions, unless mono ones show that they are tracks. One side of one
        # position may well be dead.
        mono = [file.channel_count == 1 for file in halved]
        if any(file.channel_count == 1 for file in files) or 2 * sum(mono) > len(mono):
            tracks, warnings = without_mixes(halved)
            name = str(tracks[0].path) + (f" to {tracks[-1].path.name}" if tracks[1:] else "")
            return [_from_recording(gather(name, tracks, channels, warnings), rate)]
    for file in files:
        if file.channel_count == 1 and len(found) > 1:
            whole = next(
                item.name if isinstance(item, _Position) else item.path
                for item in found
                if isinstance(item, _Position) or item.channel_count > 2
            )
            raise InputError(
                f"{file.path} is mono, but {whole} is a whole loudspeaker position. Leave it "
                "out, or put the mono files of each position in a folder and name that."
            )
    return [
        item
        if isinstance(item, _Position)
        else _from_recording(gather(str(item.path), [item], channels), rate)
        for item in found
    ]


def _assemble(positions: Sequence[_Position]) -> Inputs:
    first = positions[0]
    for position in positions:
        if position.channel_count != first.channel_count:
            raise InputError(
                f"{position.name} has {counted(position.channel_count, 'channel')}, but "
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
