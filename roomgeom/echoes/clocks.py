"""Move channels in time, to put them on one clock."""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.measurement import Arrivals, Responses


def arrivals_moved(take: Arrivals, offsets: Floats) -> Arrivals:
    """Each channel earlier by its offset, in seconds."""
    pairs = zip(take.seconds, offsets, strict=True)
    return replace(take, seconds=tuple(times - offset for times, offset in pairs))


def responses_moved(take: Responses, offsets: Floats) -> Responses:
    """Each channel earlier by its offset, to the nearest sample. Zeros fill what it then lacks."""
    if not np.any(offsets):
        return take
    leads = np.round((offsets.max() - offsets) * take.rate).astype(int)
    count, length = take.samples.shape
    samples = np.zeros((count, length + leads.max()), take.samples.dtype)
    for row, channel, lead in zip(samples, take.samples, leads, strict=True):
        row[lead : lead + length] = channel
    return replace(take, samples=samples, start=take.start - float(offsets.max()))


def peak_samples(take: Responses) -> Floats:
    """Where each channel is largest. NaN for one that is constant."""
    return np.array([np.abs(row).argmax() if np.ptp(row) else np.nan for row in take.samples])


def with_peaks_together(take: Responses, before: float, after: float) -> tuple[Responses, Floats]:
    """So many seconds round each channel's steepest peak, and the offsets that this removed."""
    peaks = np.array([np.abs(np.diff(row, prepend=row[0])).argmax() for row in take.samples])
    lead = min(round(before * take.rate), int(np.median(peaks)))
    places = peaks[:, None] + np.arange(-lead, round(after * take.rate))
    last = take.samples.shape[1] - 1
    samples = np.take_along_axis(take.samples, np.clip(places, 0, last), axis=1) * (places <= last)
    moved = replace(take, samples=samples, start=take.start - lead / take.rate)
    return moved, peaks / take.rate
