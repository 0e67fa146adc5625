"""The frequency bands in which a decay is measured, and their filters."""

import warnings
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from roomgeom.arrays import Floats
from roomgeom.errors import InputError

if TYPE_CHECKING:
    import pyfar

FILTER_ORDER = 4  # steep enough for an octave, and it rings less than a steeper one
LOWEST_NYQUIST = 1.3  # times a band's centre; an octave's upper edge is at 1.41
RINGING_CYCLES = 32  # of the lowest band's centre, after which its filter is silent


@dataclass(frozen=True)
class Bands:
    """Nominal `centres` in Hz, so many `per_octave` (IEC 61260)."""

    centres: tuple[int, ...]
    per_octave: int = 1

    def edges(self, centre: float) -> tuple[float, float]:
        """The lowest and the highest frequency of a band."""
        half = 2 ** (1 / (2 * self.per_octave))
        return centre / half, centre * half

    def width(self, centre: float) -> float:
        """Hertz between the edges of a band."""
        low, high = self.edges(centre)
        return high - low


USUAL = Bands((125, 250, 500, 1000, 2000, 4000, 8000))
OCTAVES = Bands((63, *USUAL.centres))
_DECADE = (100, 125, 160, 200, 250, 315, 400, 500, 630, 800)
THIRDS = Bands((50, 63, 80, *_DECADE, *(10 * centre for centre in _DECADE), 10000), 3)


def named_bands(name: str | None) -> Bands:
    """The bands that a user asks for: "octave", "third", or None for the usual ones."""
    choices = {None: USUAL, "octave": OCTAVES, "third": THIRDS}
    if not isinstance(name, str | None) or name not in choices:
        raise InputError(f"'{name}' is not a kind of band. Use octave or third.")
    return choices[name]


@cache
def band_filters(bands: Bands, rate: float) -> tuple["pyfar.FilterSOS", Floats]:
    """The filters that a rate allows, and the seconds by which each delays the energy."""
    import pyfar

    lowest = bands.centres[0]
    highest = max(band for band in bands.centres if band * LOWEST_NYQUIST < rate / 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the top band may be a high-pass
        filters = pyfar.dsp.filter.fractional_octave_bands(
            None, bands.per_octave, rate, frequency_range=(lowest, highest), order=FILTER_ORDER
        )
    length = round(rate * RINGING_CYCLES / lowest)
    pulses = filters.process(pyfar.signals.impulse(length, sampling_rate=rate))
    powers = pulses.time.reshape(-1, pulses.n_samples) ** 2
    return filters, powers @ pulses.times / powers.sum(axis=1)
