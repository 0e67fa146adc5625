"""Pops beside a response, such as a recorder makes as it starts or stops.

Whatever sounds in the room rings on, and the louder it is, the longer. So a sound that is louder
than another and yet much shorter was never in the room.
"""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.measurement import Responses

BLOCK_SECONDS = 0.005
SHORTEST_SECONDS = 0.4  # a shorter file has no room for both
OVER_BACKGROUND = 10.0  # in power: what counts as sound
LONGEST_PAUSE = 16  # blocks: sounds that are closer together are one
LONGEST_POP = 40  # blocks
SHORTER = 2.0  # times: a pop against the response
LONGEST_RISE = 20  # blocks from the start of a response to its peak
LEAST_PEAK = 100.0  # of a response over the background, in power
LOUD = 0.25  # of the response's peak: a weaker pop is never taken for its start


def without_pops(take: Responses) -> Responses:
    """The take with background noise in place of each loud pop."""
    if take.samples.shape[1] < SHORTEST_SECONDS * take.rate:
        return take
    size = max(round(BLOCK_SECONDS * take.rate), 2)
    samples, first = None, np.inf
    for row, channel in enumerate(take.samples):
        blocks = channel[: len(channel) // size * size].reshape(-1, size)
        pops, background = _find_pops(blocks)
        for start, end in pops:
            samples = take.samples.copy() if samples is None else samples
            span = samples[row, start * size : None if end == len(blocks) else end * size]
            span[:] = np.resize(blocks[background], len(span))
            first = min(first, start * size)
    if samples is None:
        return take
    warning = (
        f"{take.name} has a pop at {take.start + first / take.rate:.2f} s, with no reverberation "
        "after it. It was left out."
    )
    return replace(take, samples=samples, warnings=(*take.warnings, warning))


def _find_pops(blocks: Floats) -> tuple[list[tuple[int, int]], np.ndarray]:
    """The first block of each pop and the one after it, and which blocks hold only background."""
    powers = np.diff(blocks).var(axis=1)  # differences lose the hum
    background = np.quantile(powers[powers > 0], 0.1) if powers.any() else 0.0
    sounding = powers > OVER_BACKGROUND * background
    loud = np.flatnonzero(sounding)
    if not len(loud) or sounding.all():
        return [], ~sounding
    sounds = np.split(loud, np.flatnonzero(np.diff(loud) > LONGEST_PAUSE) + 1)
    spans = [(int(sound[0]), int(sound[-1]) + 1) for sound in sounds]
    start, end = max(spans, key=lambda span: span[1] - span[0])
    response = powers[start:end]
    is_sudden = response.argmax() <= LONGEST_RISE
    if not is_sudden or response.max() < LEAST_PEAK * background:
        return [], ~sounding
    peak = np.ptp(blocks[start:end])
    # A thump leaves a slow swing, which differences do not show.
    swings = blocks.var(axis=1)
    is_calm = np.r_[swings <= OVER_BACKGROUND * np.median(swings[~sounding]), True]
    is_calm[start] = True
    pops = [
        (max(first - 1, 0), min(last + 1 + int(is_calm[last:].argmax()), len(blocks)))
        for first, last in spans
        if last - first <= min(LONGEST_POP, (end - start) / SHORTER)
        and np.ptp(blocks[first:last]) > LOUD * peak
        and powers[first:last].max() > LOUD * response.max()
    ]
    return pops, ~sounding & is_calm[:-1]
