"""The signal to play: an exponential sweep."""

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.measurement import Responses

AMPLITUDE = 0.5  # of full scale, which leaves headroom for a player's resampler
HIGHEST = 22_000.0  # Hz: just past what loudspeakers give, so that the band's edge is theirs
HIGHEST_SHARE = 0.48  # of the rate, where that is lower
FADE_IN, FADE_OUT = 0.05, 0.005  # s: two periods of the lowest tone, and no click at the end
SILENCE_AFTER = 1.0  # s: a program that records while it plays then catches the echoes
DURATION_RANGE = (0.5, 600.0)  # s
RATE_RANGE = (8000, 384_000)  # Hz
NARROWEST = 8.0  # ratio of the band's edges: less than three octaves cannot make a pulse


def exponential_sweep(
    *, duration: float = 5.0, rate: int = 48_000, low: float = 40.0, high: float | None = None,
    twice: bool = False,
) -> Responses:  # fmt: skip
    """A tone that takes the same time over each octave, followed by a second of silence.

    Every harmonic that a loudspeaker adds is then the same sweep a fixed time early, so that
    deconvolution puts it before the response.

    Parameters
    ----------
    duration : float
        Seconds. Doubling it gains 3 dB over the noise.
    rate : int
        Samples per second.
    low, high : float
        Hertz. By default `high` is 22 kHz, or 48% of the rate if that is less.
    twice : bool
        Play it all again. Where player and recorder are different devices, `deconvolve` then
        measures the drift between their clocks exactly.

    Returns
    -------
    Responses
        With one channel, at half of full scale.

    Examples
    --------
    >>> exponential_sweep(duration=2, rate=16_000).samples.shape
    (1, 48000)
    """
    if not DURATION_RANGE[0] <= duration <= DURATION_RANGE[1]:
        raise InputError("A sweep must last from {:g} to {:g} seconds.".format(*DURATION_RANGE))
    if not RATE_RANGE[0] <= rate <= RATE_RANGE[1]:
        raise InputError("A sweep's rate must be from {} to {} Hz.".format(*RATE_RANGE))
    high = min(HIGHEST, HIGHEST_SHARE * rate) if high is None else high
    if not 0 < low * NARROWEST <= high <= rate / 2:
        raise InputError(
            f"Cannot sweep from {low:g} to {high:g} Hz. Start above 0, rise by three octaves or "
            f"more, and end by {rate / 2:g} Hz, which is half the rate."
        )
    seconds = np.arange(round(duration * rate)) / rate
    time_constant = duration / np.log(high / low)
    tone = AMPLITUDE * np.sin(2 * np.pi * low * time_constant * np.expm1(seconds / time_constant))
    tone *= _fade(seconds / FADE_IN) * _fade((duration - seconds) / FADE_OUT)
    once = np.pad(tone, (0, round(SILENCE_AFTER * rate)))
    return Responses(np.tile(once, (1, 2 if twice else 1)), rate, name="the sweep")


def _fade(progress: Floats) -> Floats:
    return (1 - np.cos(np.pi * np.minimum(progress, 1))) / 2
