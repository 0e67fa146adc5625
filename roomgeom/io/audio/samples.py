"""Channels of samples: picking them, putting them on one clock, and checking them."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from roomgeom.arrays import Floats
from roomgeom.errors import InputError, ResourceError
from roomgeom.io.limits import check_size
from roomgeom.measurement import Responses
from roomgeom.quantities.units import counted, parse_channels

Channels = str | Sequence[int] | None

NEGLIGIBLE_SHIFT = 1e-3  # samples; under 0.05 mm of path at 8 kHz
SHIFT_MARGIN = 256  # samples of padding, in which the ringing of a shifted channel dies out


def pick_channels(name: str, count: int, channels: Channels) -> list[int]:
    """Indices from 0 of the chosen `channels`, which count from 1. All of them for None."""
    if channels is None:
        return list(range(count))
    numbers = parse_channels(channels)
    if max(numbers) > count:
        raise InputError(
            f"{name} has {counted(count, 'channel')}, so there is no channel {max(numbers)}. "
            "Correct --channels, which counts from 1."
        )
    return [number - 1 for number in numbers]


def allocate(name: str, channels: int, frames: int, rate: float, dtype: DTypeLike) -> Floats:
    """Zeros of a size within the limits. They take memory only as they are written to."""
    check_size(name, channels=channels, frames=frames, rate=rate, itemsize=np.dtype(dtype).itemsize)
    try:
        return np.zeros((channels, frames), dtype)
    except MemoryError:
        raise ResourceError(
            f"{name} does not fit in memory. Shorten it, or pick fewer tracks with --channels."
        ) from None


def stack_channels(
    name: str,
    channels: Iterable[Floats],
    *,
    lengths: Sequence[int],
    starts: Sequence[float],
    rate: float,
    dtype: DTypeLike,
) -> Responses:
    """Put channels of any length and start time, in seconds, on one clock.

    Zeros fill what a channel lacks. Starts that differ by a fraction of a sample are honoured.
    """
    delays = (np.asarray(starts) - min(starts)) * rate
    frames = int(np.max(np.round(delays) + lengths))
    samples = allocate(name, len(lengths), frames, rate, dtype)
    for row, channel, delay in zip(samples, channels, delays, strict=True):
        whole = round(delay)
        row[whole : whole + len(channel)] = _shifted(channel, delay - whole)
    return Responses(samples, float(rate), float(min(starts)), name)


def check_samples(take: Responses, labels: Sequence[str]) -> Responses:
    """Return `take` unless it is silent or holds NaN. Messages call its channels `labels`."""
    highest, lowest = take.samples.max(axis=1), take.samples.min(axis=1)  # NaN spreads to these
    for index in np.flatnonzero(~(np.isfinite(highest) & np.isfinite(lowest)))[:1]:
        first = np.argmin(np.isfinite(take.samples[index]))
        raise InputError(
            f"{labels[index]} holds NaN or infinite samples, the first at "
            f"{take.start + first / take.rate:.4f} s. Export it again, or leave it out."
        )
    if (highest == lowest).all():
        raise InputError(
            f"{take.name} is silent: no channel holds any sound. "
            "Check the recorder's inputs, and which tracks were exported or picked."
        )
    return take


def channel_labels(name: str, picked: Iterable[int]) -> list[str]:
    """What messages call the picked channels of one file."""
    return [f"{name}: channel {index + 1}" for index in picked]


def _shifted(channel: Floats, fraction: float) -> Floats:
    if abs(fraction) < NEGLIGIBLE_SHIFT or not np.isfinite(channel).all():
        return channel
    size = 1 << (len(channel) + SHIFT_MARGIN).bit_length()
    turn = np.exp(-2j * np.pi * fraction * np.fft.rfftfreq(size))
    return np.fft.irfft(np.fft.rfft(channel, size) * turn, size)[: len(channel)]
