"""Find the claps in one long recording."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from roomgeom.arrays import Floats

BLOCK_SECONDS = 0.002
CHANNELS_HEARD = 6
# In blocks. A clap crosses the array and peaks within the attack, after a quiet stretch.
QUIET, ATTACK = 25, 12
ECHOES = (30, 120)  # blocks after the start: a loud sound in here would be taken for an echo
LEAST_RECORDED = 50  # blocks of the last clap, if the recording ends soon after it
CLAP_HERTZ = 4000.0  # the detector favours this frequency over hum, rumble and hiss
RISE = 30.0  # in power, from the quiet stretch to the peak
# Of the peak's power: more in there is a second clap, or a voice that goes on. Reverberation may
# be louder, but is known by having fallen since the stretch before.
LOUD_ECHO, LOUD_REVERBERATION = 0.3, 0.6
DULLEST = 700.0  # Hz: the RMS frequency of a footstep is lower
FAINTEST = 0.01  # of the power of a loud clap
LEAD_SECONDS, LONGEST_SECONDS = 0.04, 3.0  # kept before a clap, and after it for the decay


@dataclass(frozen=True)
class Claps:
    """The samples that each clean clap spans, and how many other sudden sounds there were."""

    spans: list[slice]
    rejected: int


def find_claps(samples: Floats, rate: float) -> Claps:
    """Sudden, bright sounds in (channels, time) that die away before anything else is heard."""
    size = max(round(BLOCK_SECONDS * rate), 2)
    count = samples.shape[1] // size
    if count <= ECHOES[1]:
        return Claps([], 0)
    lag = max(round(rate / (2 * CLAP_HERTZ)), 1)  # a difference over half a period passes most
    powers, changes = np.zeros(count), np.zeros(count)
    for channel in samples[:: -(-len(samples) // CHANNELS_HEARD)]:
        blocks = channel[: count * size].reshape(count, size)
        powers += blocks.var(axis=1)
        changes += np.mean((blocks[:, lag:] - blocks[:, :-lag]) ** 2, axis=1)

    starts = _sudden_starts(changes)
    peaks = [start + int(changes[start : start + ATTACK].argmax()) for start in starts]
    loud = np.quantile(changes[peaks], 0.9) if peaks else 0.0
    brightness = (2 * np.sin(np.pi * DULLEST * lag / rate)) ** 2
    lead, spans = round(LEAD_SECONDS * rate), []
    neighbours = zip([-count, *starts], starts, [*starts[1:], count], peaks, strict=False)
    for previous, start, following, peak in neighbours:
        needed = LEAST_RECORDED if following == count else ECHOES[1]
        is_apart = start - previous >= ECHOES[1] and following - start >= needed
        is_alone = is_apart and _dies_away(changes[start : start + ECHOES[1]] / changes[peak])
        if is_alone and changes[peak] > max(FAINTEST * loud, brightness * powers[peak]):
            end = min((following - 1) * size, start * size + round(LONGEST_SECONDS * rate))
            spans.append(slice(max(start * size - lead, 0), end))
    return Claps(spans, len(starts) - len(spans))


def _dies_away(powers: Floats) -> bool:
    """Whether nothing loud follows a sound, from its blocks' powers against that of its peak."""
    sooner, later = powers[ATTACK : ECHOES[0]].max(), powers[ECHOES[0] :].max()
    return bool(later < np.clip(sooner, LOUD_ECHO, LOUD_REVERBERATION))


def _sudden_starts(powers: Floats) -> list[int]:
    """Blocks that far exceed all of the quiet stretch before them, at least an attack apart."""
    padded = np.r_[np.full(QUIET + 1, np.quantile(powers, 0.05)), powers]
    # The block just before may hold the first of the rise.
    before = sliding_window_view(padded, QUIET).max(axis=1)[: len(powers)]
    starts: list[int] = []
    for block in np.flatnonzero(powers > RISE * before).tolist():
        if not starts or block - starts[-1] > ATTACK:
            starts.append(block)
    return starts
