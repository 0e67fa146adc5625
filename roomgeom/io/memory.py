"""Measurements that are given as arrays or objects, held to the same checks as files."""

from dataclasses import replace
from typing import Any

import numpy as np

from roomgeom.errors import InputError
from roomgeom.io.audio.samples import channel_labels, check_samples, stack_channels
from roomgeom.io.limits import check_position_count, check_rate, check_size
from roomgeom.measurement import Arrivals, Responses
from roomgeom.quantities.units import MOST_CHANNELS


def takes_from_arrays(items: list[Any], rate: float | None) -> list[Responses]:
    """One take for each (microphones, time) array in `items`, without copying.

    A 3-D item holds several. A list of 1-D arrays, of any lengths, is one.
    """
    if rate is None:
        raise InputError("Arrays of samples need their sample rate. Give it, as in rate=48000.")
    check_rate("The array", rate)
    if all(map(_is_channel, items)):
        items = [items]
    blocks: list[Any] = []
    for item in items:
        if isinstance(item, list | tuple) and item and all(map(_is_channel, item)):
            blocks.append([_real(channel) for channel in item])
        elif (samples := _real(item)).ndim == 2:
            blocks.append(samples)
        elif samples.ndim == 3 and len(samples) <= max(samples.shape[1:]):
            check_position_count("The array", len(samples))
            blocks += list(samples)
        else:
            raise InputError(
                f"The array has shape {samples.shape}. Transpose or reshape it to "
                "(microphones, time) or (sources, microphones, time)."
            )
    if not blocks:
        raise InputError("The array holds no samples.")
    return [
        _responses(
            "The array" if len(blocks) == 1 else f"Position {index + 1} of the array", block, rate
        )
        for index, block in enumerate(blocks)
    ]


def checked_take(take: Responses | Arrivals, picked: list[int]) -> Responses | Arrivals:
    """The picked channels of a take, counted from 0, if they can be used."""
    if isinstance(take, Arrivals):
        return _checked_arrivals(take, picked)
    samples = _real(take.samples)
    if samples.ndim != 2:
        raise InputError(f"{take.name}: the samples must have shape (microphones, time).")
    if len(samples) > samples.shape[1] > 0:
        raise InputError(
            f"{take.name} has shape {samples.shape}: more microphones than samples. "
            "Transpose it: time is the last axis."
        )
    dtype = np.result_type(samples.dtype, np.float32)
    check_size(take.name, channels=len(picked), frames=samples.shape[1], rate=take.rate, itemsize=1)
    if picked != list(range(len(samples))):
        samples = samples[picked]
    clipped = tuple(place for place, index in enumerate(picked) if index in take.clipped)
    chosen = replace(take, samples=samples.astype(dtype, copy=False), clipped=clipped)
    return check_samples(chosen, channel_labels(take.name, picked))


def _is_channel(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return bool(item) and np.isscalar(item[0])
    return np.ndim(item) == 1


def _real(item: Any) -> np.ndarray:
    try:
        samples = np.asarray(item)
    except ValueError:  # rows of unequal length
        samples = np.array(None)
    if samples.dtype.kind not in "fiu":
        raise InputError(
            "Samples must be arrays of real numbers, with time on the last axis. "
            "Do not mix them with other kinds of input."
        )
    return samples


def _responses(name: str, block: Any, rate: float) -> Responses:
    if isinstance(block, list):
        return stack_channels(
            name,
            block,
            lengths=[len(channel) for channel in block],
            starts=[0.0] * len(block),
            rate=rate,
            dtype=np.result_type(np.float32, *{channel.dtype for channel in block}),
        )
    rows, columns = block.shape
    time_first = rows > MOST_CHANNELS >= columns  # as audio libraries return it
    return Responses(block.T if time_first else block, float(rate), name=name)


def _checked_arrivals(take: Arrivals, picked: list[int]) -> Arrivals:
    if [np.shape(times) for times in take.seconds] != [np.shape(a) for a in take.amplitudes]:
        raise InputError(f"{take.name}: give an amplitude for each time, or ones where unknown.")
    seconds = tuple(np.asarray(take.seconds[index], dtype=float) for index in picked)
    amplitudes = tuple(np.asarray(take.amplitudes[index], dtype=float) for index in picked)
    for index, times, levels in zip(picked, seconds, amplitudes, strict=True):
        rising = times.ndim == 1 and np.isfinite(times).all() and (np.diff(times) >= 0).all()
        if not rising or not (np.abs(levels) > 0).all():
            raise InputError(
                f"{take.name}: mic {index + 1} needs finite, rising times and nonzero amplitudes."
            )
    return replace(take, seconds=seconds, amplitudes=amplitudes)
