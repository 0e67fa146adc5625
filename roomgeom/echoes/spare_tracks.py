"""Tracks that are no microphone of their own: idle inputs, copies, mixes and cables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.raw import NOISE_CREST
from roomgeom.measurement import Responses
from roomgeom.numerics.mixing import best_mix

SECONDS_BEFORE, SECONDS_AFTER = 0.05, 0.15  # compared, round the largest peak
# Share of a track's power that others may leave unexplained, if it is made of them. Two
# microphones a centimetre apart differ by more.
UNEXPLAINED = 0.01
SHARED_NOISE = 0.9  # correlation; separate inputs have separate noise, however alike their sound
ONSET = 0.03  # of the peak: where the sound starts
FEWEST_NOISE_SAMPLES = 32
SURELY_FALLEN = 0.3  # s, within which the sound of any room falls
FLICKER_LEVELS = 3
PARTS, STEADY_RANGE = 8, 1.5  # no eighth of steady noise has that many times the median's power
NOISELESS = 1e-6  # of the peak: no recording is this quiet, but a simulation is
CABLE = "a loopback, with no echo"
CABLE_SECONDS, CABLE_SHARE = 0.001, 0.995  # a cable has that share of its energy within that


def find_copies(responses: Responses) -> dict[int, int]:
    """For each channel that repeats an earlier one, at any gain, that one. Both count from 0.

    In a symmetric room two microphones can hear the same, so a copy must share the noise too.
    """
    changes = _early_changes(responses, range(len(responses.samples)))
    alike = np.triu((changes @ changes.T) ** 2 > 1 - UNEXPLAINED, 1)
    copies: dict[int, int] = {}
    for original, copy in np.argwhere(alike).tolist():
        if copy not in copies and _share_noise(changes[original], changes[copy]):
            copies[copy] = original
    return copies


def find_spare(responses: Responses, tracks: Sequence[int]) -> dict[int, str]:
    """What each channel that seems no microphone is instead. `tracks` numbers the channels.

    This is for a take that is known to have too many, so it asks for less proof than
    `find_copies` does.
    """
    spare = {index: "idle" for index, row in enumerate(responses.samples) if is_idle(row)}
    live = [index for index in range(len(tracks)) if index not in spare]
    if len(live) < 2:
        return spare
    changes = _early_changes(responses, live)
    products = changes @ changes.T
    for original, copy in np.argwhere(np.triu(products**2 > 1 - UNEXPLAINED, 1)):
        spare.setdefault(live[copy], f"a copy of channel {tracks[live[original]]}")
    for row, index in enumerate(live):
        others = [
            k for k, other in enumerate(live) if other not in spare and k != row and products[k, k]
        ]
        if (
            index not in spare
            and products[row, row]
            and best_mix(products, row, others)[1] < UNEXPLAINED
        ):
            spare[index] = "a mix of others"
    cables = [index for row, index in enumerate(live) if _is_cable(changes[row], responses.rate)]
    if 2 * len(cables) < len(live):  # otherwise it is the room that has no echo
        spare |= {index: CABLE for index in cables if index not in spare}
    return dict(sorted(spare.items()))


def find_without_room(responses: Responses) -> dict[int, str]:
    """What each channel is that holds no room's sound, if others do. Silent ones are not listed."""
    spare, live = {}, np.flatnonzero(np.ptp(responses.samples, axis=1) > 0).tolist()
    is_long = responses.samples.shape[1] > SURELY_FALLEN * responses.rate
    for index in live if len(live) > 1 else ():
        if is_long and is_idle(responses.samples[index]):
            spare[index] = "idle"
        elif _is_cable(_early_changes(responses, [index])[0], responses.rate):
            spare[index] = CABLE
    cables = list(spare.values()).count(CABLE)
    # Where most have no echo, it is the room that has none.
    return spare if cables <= len(live) - len(spare) > 0 else {}


def without_channels(responses: Responses, dropped: Sequence[int]) -> Responses:
    """The other channels."""
    kept = [index for index in range(len(responses.samples)) if index not in dropped]
    clipped = tuple(place for place, index in enumerate(kept) if index in responses.clipped)
    return replace(responses, samples=responses.samples[kept], clipped=clipped)


def is_idle(samples: Floats) -> bool:
    """Whether nothing stands out of the noise. Differences lose the hum that could hide it."""
    if np.count_nonzero(samples) == 1:  # an ideal pulse
        return False
    recorded = np.trim_zeros(samples)  # padding would pass for a very low noise floor
    # An input that only flips its last bit now and then has a high crest, but no other levels.
    if len(np.unique(recorded)) <= FLICKER_LEVELS:
        return True
    changes = np.diff(recorded)
    # In a live room the direct sound need not stand out, but the sound still dies away.
    powers = [part.var() for part in np.array_split(changes, min(PARTS, len(changes)))]
    steady = max(powers) < STEADY_RANGE * np.median(powers)
    return bool(steady and np.abs(changes).max() < NOISE_CREST * changes.std())


def _early_changes(responses: Responses, channels: Sequence[int]) -> Floats:
    """Differences of the samples round the largest peak, at unit length in each channel."""
    rows = [responses.samples[index] for index in channels]
    middle = int(np.median([np.abs(np.diff(row, prepend=row[0])).argmax() for row in rows]))
    first = max(middle - round(SECONDS_BEFORE * responses.rate), 0)
    end = middle + round(SECONDS_AFTER * responses.rate)
    changes = np.diff(np.array([row[first:end] for row in rows], float))
    return changes / np.maximum(
        np.linalg.norm(changes, axis=1, keepdims=True), np.finfo(float).tiny
    )


def _share_noise(first: Floats, second: Floats) -> bool:
    peak = np.abs(first).max()
    onset = int(np.argmax(np.abs(first) > ONSET * peak))
    # The pulse rings ahead of its onset. A response that is cut there has only its end to show.
    quiet = (
        slice(onset // 2) if onset >= 2 * FEWEST_NOISE_SAMPLES else slice(-len(first) // 8, None)
    )
    first, second = first[quiet], second[quiet]
    if np.median(np.abs(first)) < NOISELESS * peak:
        return False
    return bool((first @ second) ** 2 > SHARED_NOISE**2 * (first @ first) * (second @ second))


def _is_cable(changes: Floats, rate: float) -> bool:
    peak, near = int(np.abs(changes).argmax()), round(CABLE_SECONDS * rate)
    pulse = changes[max(peak - near, 0) : peak + near]
    return bool(pulse @ pulse > CABLE_SHARE)
