"""A sweep that was played faster or slower than any two quartz clocks differ.

A network player may run a few thousandths fast, and a file of 48 kHz that is played at 44.1 kHz
runs 8% slow. Each frequency then seems to arrive at a time of its own, so that the response's
spectrogram is slanted. The speed is the one that stands it upright again.
"""

from itertools import permutations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from roomgeom.arrays import Floats
from roomgeom.echoes.drift import MOST_DRIFT, TOP, TOP_SHARE, time_of_playing
from roomgeom.echoes.excitation import Excitation

MOST_STRETCH = 0.1  # of the sweep's length
OCTAVES, BANDS = 5, 30  # that are judged, from the top
FRAME_SECONDS, HOP_SECONDS = 0.008, 0.002
CLEAR_GAIN = 1.25  # in height, over any speed at which clocks may drift
TIME_STEP = 20.0  # Hz between the frequencies at which the sweep's timing is tabulated
RATES = (44_100, 48_000)
SAME_RATIO = 0.006


def find_stretch(response: Floats, played: Excitation) -> float:
    """Roughly by what share the recorded sweep is too long, from one channel's response to it.

    Zero unless that seems to be more than clocks drift.
    """
    top = min(TOP, TOP_SHARE * played.high / (1 + MOST_STRETCH))
    step = max(round(HOP_SECONDS * played.rate), 1)
    hertz, envelopes = _band_envelopes(response, played.rate, top, step)
    hop = step / played.rate
    table = np.arange(0, played.high, TIME_STEP)
    if len(hertz) < BANDS // 3:
        return 0.0
    times = time_of_playing(played, table)
    own = np.interp(hertz, table, times)
    if np.ptp(own) * MOST_STRETCH < 10 * hop:  # noise plays all its frequencies at once
        return 0.0
    steps = int(MOST_STRETCH * np.ptp(own) / hop)
    stretches = np.linspace(-MOST_STRETCH, MOST_STRETCH, 2 * steps + 1)
    count = envelopes.shape[1]
    shifted = sliding_window_view(np.pad(envelopes, [(0, 0), (count, count)]), count, axis=1)

    def height(stretch: float) -> float:
        late = (1 + stretch) * np.interp(hertz * (1 + stretch), table, times) - own
        shifts = np.round((late - late.mean()) / hop).astype(int).clip(-count, count)
        return float(shifted[np.arange(len(hertz)), count + shifts].sum(axis=0).max())

    to_beat = CLEAR_GAIN * max(map(height, stretches[np.abs(stretches) <= MOST_DRIFT]))
    if to_beat >= len(hertz):  # which is the height of a perfectly upright one
        return 0.0
    best = float(max(stretches, key=height))
    return best if height(best) > to_beat else 0.0


def is_sharper(response: Floats, other: Floats, *, by: float = CLEAR_GAIN) -> bool:
    """Whether one response has its treble in fewer samples than another, `by` such a factor."""
    one, two = (np.diff(samples).astype(float) ** 2 for samples in (response, other))
    return bool(one @ one * two.sum() ** 2 > by * (two @ two) * one.sum() ** 2)


def confused_rates(stretch: float) -> tuple[int, int] | None:
    """The sample rate of a file and that at which it was played, if those explain a stretch."""
    pairs = permutations(RATES, 2)
    return next((pair for pair in pairs if abs(pair[0] / pair[1] - 1 - stretch) < SAME_RATIO), None)


def _band_envelopes(response: Floats, rate: float, top: float, hop: int) -> tuple[Floats, Floats]:
    """The bands' centres, and (bands, frames) powers, with each band's largest at one."""
    size = round(FRAME_SECONDS * rate)
    frames = sliding_window_view(response, size)[::hop]
    spectra = np.abs(np.fft.rfft(frames * np.hanning(size))) ** 2
    edges = np.geomspace(top / 2**OCTAVES, top, BANDS + 1) * size / rate
    edges = np.unique(np.maximum(edges.round().astype(int), 1))
    powers = np.add.reduceat(spectra, edges, axis=1)[:, :-1].T
    powers /= powers.max(axis=1, keepdims=True) + np.finfo(float).tiny
    return (edges[:-1] + edges[1:] - 1) / 2 * rate / size, powers


def stretch_warning(name: str, stretch: float) -> str:
    """What to tell the user of the recording `name`, once its `stretch` is undone."""
    speed = 1 / (1 + stretch) - 1
    amount = f"{abs(speed):.2%} {'fast' if speed > 0 else 'slow'}"
    if rates := confused_rates(stretch):
        own, other = rates
        return (
            f"The sweep in {name} ran {amount}, as when a sample rate of {own / 1000:g} kHz is "
            f"taken for {other / 1000:g}. That was undone. If the mistake is in the recording's "
            "rate, and not the player's, all lengths and times are out by as much."
        )
    return (
        f"The sweep in {name} ran {amount}, and that was undone. Check the player's speed, and "
        "that this is its file."
    )
