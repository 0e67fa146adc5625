"""Responses whose decay is known."""

import numpy as np

from roomgeom.measurement import Responses


def decaying_noise(seconds, *, length=1.5, noise_db=-50, channels=8, rate=16000, seed=0):
    """Noise that falls by 60 dB in `seconds`, after a delay and over a steady floor."""
    random = np.random.default_rng(seed)
    times = np.arange(round(length * rate)) / rate
    samples = random.normal(size=(channels, len(times))) * 10 ** (-3 * times / seconds)
    samples = np.pad(samples, [(0, 0), (rate // 50, 0)])
    return Responses(samples + random.normal(size=samples.shape) * 10 ** (noise_db / 20), rate)
