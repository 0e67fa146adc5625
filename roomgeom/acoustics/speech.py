"""The speech transmission index of IEC 60268-16:2020, from the decay in each octave.

The modulation transfer function is the Fourier transform of the squared response (Schroeder,
1981). Here that is the slope of the decay curve, from which the measurement's noise has already
been taken. pyrato works on the samples instead, which counts that noise as reverberation.
"""

from collections.abc import Sequence

import numpy as np

from roomgeom.arrays import Floats

MODULATIONS = np.array([0.63, 0.8, 1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8, 10, 12.5])  # Hz
# For a male voice, from 125 Hz to 8 kHz: each octave's weight, and what neighbours have in common.
WEIGHTS = np.array([0.085, 0.127, 0.230, 0.233, 0.309, 0.224, 0.173])
REDUNDANCIES = np.array([0.085, 0.078, 0.065, 0.011, 0.047, 0.095])
SIGNAL_TO_NOISE_DB = 15.0  # beyond this either way, speech gets no better or worse
RATINGS = ((0.75, "excellent"), (0.6, "good"), (0.45, "fair"), (0.3, "poor"), (0.0, "bad"))


def transmission_index(curve: Floats, rate: float) -> float:
    """One band's index from 0 to 1, from the share of the energy that is still to come."""
    energy = -np.diff(curve, append=0)
    seconds = np.arange(len(energy)) / rate
    transfer = np.abs(np.exp(-2j * np.pi * np.outer(MODULATIONS, seconds)) @ energy) / curve[0]
    transfer = transfer.clip(1e-9, 1 - 1e-9)
    ratios_db = 10 * np.log10(transfer / (1 - transfer))
    return float(np.mean((ratios_db / SIGNAL_TO_NOISE_DB).clip(-1, 1) + 1) / 2)


def speech_transmission_index(octaves: Sequence[float | None]) -> float | None:
    """The STI in quiet, from the `transmission_index` of the octaves from 125 Hz to 8 kHz.

    A small loudspeaker or a low sample rate loses the outermost octaves. Each of those two may be
    None, and then takes its neighbour's value.
    """
    indices = np.array(octaves, float)
    for outer, inner in ((0, 1), (-1, -2)):
        if np.isnan(indices[outer]):
            indices[outer] = indices[inner]
    if np.isnan(indices).any():
        return None
    return min(float(WEIGHTS @ indices - REDUNDANCIES @ np.sqrt(indices[:-1] * indices[1:])), 1.0)


def rating(sti: float) -> str:
    """The usual word for how well speech is understood.

    >>> rating(0.59), rating(0.8)
    ('fair', 'excellent')
    """
    return next(word for least, word in RATINGS if round(sti, 2) >= least)
