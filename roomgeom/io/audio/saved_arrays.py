"""Responses in a NumPy or MATLAB file: which variable they are, their axes, and their rate."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.io.audio.samples import allocate
from roomgeom.io.audio.variables import FEWEST_SAMPLES, read_variables
from roomgeom.io.limits import check_position_count, check_size

MOST_RATES = 1000  # that are compared, if a file states one for each response
_RATE = re.compile(r"(fs|sr|srate|rate|(sample|sampling|samp)(rate|freq|frequency))(hz)?")
_RESPONSES = re.compile(r"h|[bs]?r?irs?|impresp|(room)?(impulse)?responses?")
_SAMPLES = re.compile(r"y|data|samples|audio|signals?|recordings?")
_AXIS = re.compile(r"t|times?|time(axis|vector)|seconds|f|freqs?|frequenc(y|ies)")


@dataclass(frozen=True)
class SavedArray:
    """One loudspeaker position in a file of arrays. `load` gives a 1-D array for each channel."""

    path: Path
    channel_count: int
    frames: int
    rate: float
    dtype: type[np.floating]
    load: Callable[[], list[np.ndarray]]
    start: float = 0.0
    lossy: bool = False

    def read(self, picked: list[int]) -> Floats:
        """The picked channels, counted from 0, as a (channels, time) array."""
        samples = allocate(str(self.path), len(picked), self.frames, self.rate, self.dtype)
        channels = self.load()
        for row, index in zip(samples, picked, strict=True):
            row[: len(channels[index])] = channels[index]
        return samples


def open_saved_arrays(path: Path, rate: float | None) -> list[SavedArray]:
    """The loudspeaker positions in a file. `rate` serves if it states none."""
    variables = read_variables(path)
    positions = _positions(path, variables)
    rate = _stated_rate(path, variables) or rate
    if rate is None:
        raise InputError(
            f"{path} states no sample rate. Give it, as in --rate 48000, or save it beside the "
            "responses as 'fs'."
        )
    opened = []
    read = partial(_read_positions, path, list(_response_variables(path, variables)))
    # A file for each position is loaded in its turn, so that only one is in memory.
    load = read if len(positions) == 1 else cache(read)
    for index, channels in enumerate(positions):
        frames = max(map(len, channels))
        check_size(str(path), channels=1, frames=frames, rate=rate, itemsize=1)
        wide = np.result_type(np.float32, *{channel.dtype for channel in channels}).itemsize > 4
        dtype = np.float64 if wide else np.float32
        own = partial(_position, load, index)
        opened.append(SavedArray(path, len(channels), frames, float(rate), dtype, own))
    return opened


def holds_responses(path: Path) -> bool:
    """Whether a file of arrays may hold responses, and not just positions or results."""
    try:
        return bool(_long_arrays(read_variables(path)))
    except (InputError, ImportError):  # reading it in earnest will say what is wrong
        return True


def _read_positions(path: Path, names: list[str]) -> list[list[np.ndarray]]:
    return _positions(path, read_variables(path, names))


def _position(load: Callable[[], list[list[np.ndarray]]], index: int) -> list[np.ndarray]:
    return load()[index]


def _word(name: str) -> str:
    """The last part of a name that has letters, in lower case and with nothing else."""
    parts = [re.sub(r"[^a-z]", "", part) for part in name.lower().split(".")]
    return next(filter(None, reversed(parts)), "")


def _long_arrays(variables: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {
        name: values
        for name, values in variables.items()
        if values.size and max(values.shape, default=0) >= FEWEST_SAMPLES
        if not _AXIS.fullmatch(_word(name))
    }


def _stated_rate(path: Path, variables: dict[str, np.ndarray]) -> float | None:
    rates = {
        float(rate.real)
        for name, values in variables.items()
        if _RATE.fullmatch(_word(name))
        for rate in np.unique(values.flat[:MOST_RATES])[:2]
    }
    if len(rates) > 1:
        raise InputError(f"{path} states more than one sample rate. Keep that of the responses.")
    return rates.pop() if rates else None


def _response_variables(path: Path, variables: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The one variable that holds the responses, or the numbered ones that do so together."""
    families: dict[str, dict[str, np.ndarray]] = {}
    for name, values in _long_arrays(variables).items():
        families.setdefault(re.sub(r"\d+", "#", name), {})[name] = values
    if not families:
        raise InputError(
            f"{path} holds no responses: no array of numbers in it has {FEWEST_SAMPLES} samples "
            "or more. Save them as one full array, not a sparse one, of microphones by time."
        )
    real = [
        key for key, family in families.items() if not any(map(np.iscomplexobj, family.values()))
    ]
    if not real:
        raise InputError(f"{path} holds complex numbers. Save responses in time, not spectra.")
    named = ([key for key in real if form.fullmatch(_word(key))] for form in (_RESPONSES, _SAMPLES))
    best = next(filter(None, named), real)
    if len(best) > 1:
        raise InputError(
            f"{path} holds several arrays that could be the responses: {', '.join(best[:6])}. "
            "Call the right one 'ir', or save it by itself."
        )
    family = families[best[0]]
    return {name: family[name] for name in sorted(family, key=_numbers)}


def _numbers(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", name)]


def _positions(path: Path, variables: dict[str, np.ndarray]) -> list[list[np.ndarray]]:
    """The channels of each loudspeaker position."""
    arrays = {name: v.squeeze() for name, v in _response_variables(path, variables).items()}
    if all(values.ndim == 1 for values in arrays.values()):
        if sum(len(set(column)) > 1 for column in zip(*map(_numbers, arrays), strict=True)) > 1:
            raise InputError(
                f"{path} numbers its responses in two ways, and does not say which is the "
                "microphone. Save one array of sources by microphones by time."
            )
        return [list(arrays.values())]
    stacks = [_time_last(path, values) for values in arrays.values()]
    check_position_count(str(path), sum(map(len, stacks)))
    return [list(block) for stack in stacks for block in stack]


def _time_last(path: Path, values: np.ndarray) -> np.ndarray:
    """An array as (sources, microphones, time). Time is its longest axis."""
    if values.ndim not in (2, 3) or values.shape.count(max(values.shape)) > 1:
        raise InputError(
            f"{path} holds an array of shape {values.shape}. Reshape it to (microphones, time) "
            "or (sources, microphones, time)."
        )
    time = int(np.argmax(values.shape))
    # Time comes first in MATLAB's habit, (time, microphones, sources).
    turned = values.T if time == 0 else np.moveaxis(values, time, -1)
    return turned if turned.ndim == 3 else turned[None]
