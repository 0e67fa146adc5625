"""The energy-time curve. Every level that is listed or drawn is read from this one envelope."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.measurement import Responses

LOWEST_FREQUENCY = 300.0  # Hz; a room's slow swing below this would bury the echoes
FILTER_MARGIN = 0.015  # s read beyond each end, for the filters to ring into
SILENCE = 1e-9  # of a channel's largest sample


@dataclass(frozen=True, eq=False)
class Curves:
    """Envelopes as (channels, time) `heights`. Column 0 lies `lead` seconds before time zero."""

    heights: Floats
    rate: float
    lead: float

    def highest(
        self, rows: Integers, seconds: Floats, reach: Floats | float
    ) -> tuple[Floats, Floats]:
        """The time and the height of the highest point within `reach` seconds of each place."""
        reaches = np.broadcast_to(np.round(np.asarray(reach) * self.rate), rows.shape)
        steps = np.arange(-int(reaches.max(initial=0)), int(reaches.max(initial=0)) + 1)
        columns = (self.columns(seconds)[:, None] + steps).clip(0, self.heights.shape[1] - 1)
        near = np.where(abs(steps) <= reaches[:, None], self.heights[rows[:, None], columns], -1)
        best = columns[np.arange(len(rows)), near.argmax(axis=1)]
        return best / self.rate - self.lead, self.heights[rows, best]

    def widened(self, reach: float) -> "Curves":
        """The highest point within `reach` seconds, at every time."""
        heights = self.heights.copy()
        for shift in range(1, round(reach * self.rate) + 1):
            np.maximum(heights[:, shift:], self.heights[:, :-shift], out=heights[:, shift:])
            np.maximum(heights[:, :-shift], self.heights[:, shift:], out=heights[:, :-shift])
        return Curves(heights, self.rate, self.lead)

    def columns(self, seconds: Floats) -> Integers:
        """The column nearest to each time."""
        columns = np.round((seconds + self.lead) * self.rate).astype(int)
        return np.asarray(columns.clip(0, self.heights.shape[1] - 1))

    def background(
        self, rows: Integers, seconds: Floats, span: float, quantile: float = 0.5
    ) -> Floats:
        """A quantile of the heights over `span` seconds around each place."""
        around = self.columns(seconds[:, None] + np.linspace(-span / 2, span / 2, 31))
        return np.asarray(
            np.sort(self.heights[rows[:, None], around], axis=1)[:, round(30 * quantile)]
        )


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A stretch of each of some channels, as a spectrum. Each has a time zero of its own."""

    spectra: np.ndarray
    frequencies: Floats
    seconds: float
    lead: float

    def envelope(self, rate: float) -> Curves:
        """The envelope above `LOWEST_FREQUENCY`, with at least `rate` points a second."""
        squared = self.frequencies**2
        gains = squared / (squared + LOWEST_FREQUENCY**2)
        return self._curves(gains, max(rate, 2 * self.frequencies[-1]))

    def octave(self, centre: float) -> Curves:
        """The envelope in an octave band. The filter is a bell, which keeps a pulse short."""
        gains = np.exp(-np.log(2) / 2 * ((self.frequencies / centre - 1) / 0.35) ** 2)
        return self._curves(gains[self.frequencies < 2.2 * centre], 4 * centre)

    def _curves(self, gains: Floats, rate: float) -> Curves:
        # With no negative frequencies the inverse is the analytic signal. Padding interpolates.
        length = _quick_length(rate * self.seconds)
        spectra = self.spectra[:, : len(gains)] * gains.astype(np.float32)
        heights = np.abs(np.fft.ifft(spectra, length)) * length
        return Curves(np.maximum(heights, SILENCE), length / self.seconds, self.lead)


def excerpt(responses: Responses, channels: Integers, zeros: Floats, duration: float) -> Excerpt:
    """`duration` seconds of each channel from its time in `zeros`, on the clock of the input."""
    rate = responses.rate
    length = _quick_length((duration + 2 * FILTER_MARGIN) * rate)
    firsts = (zeros - FILTER_MARGIN - responses.start) * rate
    # Repeating the end samples where the recording runs out makes no step, and so no false peak.
    columns = (np.floor(firsts)[:, None] + np.arange(length)).clip(
        0, responses.samples.shape[1] - 1
    )
    samples = np.nan_to_num(responses.samples[channels[:, None], columns.astype(int)])
    samples = samples / np.maximum(abs(samples).max(axis=1, keepdims=True), np.finfo(float).tiny)
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    turns = np.outer(2 * np.pi * (firsts % 1), frequencies / rate).astype(np.float32)
    spectra = np.fft.rfft(samples.astype(np.float32)) * (np.cos(turns) + 1j * np.sin(turns))
    return Excerpt(spectra / length, frequencies, length / rate, FILTER_MARGIN)


def _quick_length(least: float) -> int:
    """A length, at most a quarter more, for which the FFT is quick."""
    power = 2 ** max(int(np.log2(least)) - 2, 1)
    return int(power * np.ceil(least / power))
