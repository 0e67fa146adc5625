"""What a room does to sound, in figures: the result of `room_acoustics`."""

from collections.abc import Sequence
from dataclasses import dataclass

from roomgeom.acoustics.bands import USUAL
from roomgeom.arrays import Floats
from roomgeom.views import VIEWS

BANDS = USUAL.centres
# A decay time is read from a stretch of the curve that must end 10 dB above the noise.
NEEDED_RANGE_DB = {"t20": 35.0, "t30": 45.0} | dict.fromkeys(
    ("edt", "c50", "c80", "d50", "ts"), 20.0
)
MIDDLE_HZ = (400, 1250)  # the octaves of 500 Hz and 1 kHz, or their six thirds
CURVE_STEP = 0.005  # s

ByBand = tuple[float | None, ...]


@dataclass(frozen=True)
class Mode:
    """A standing wave in a box, with so many half waves along its length, width and height."""

    frequency: float
    indices: tuple[int, int, int]

    @property
    def kind(self) -> str:
        """Axial, tangential or oblique."""
        return ("oblique", "tangential", "axial")[self.indices.count(0)]


@dataclass(frozen=True)
class ResponseFigures:
    """The figures of one response, which mean what they do in `Acoustics`."""

    name: str
    t20: ByBand
    t30: ByBand
    edt: ByBand
    c50: ByBand
    c80: ByBand
    d50: ByBand
    ts: ByBand
    t_mid: float | None
    sti: float | None
    lateral_fraction: ByBand


def longest_times(t20: ByBand, t30: ByBand) -> ByBand:
    """T30 in each band, or T20 where there is none."""
    return tuple(long or short for long, short in zip(t30, t20, strict=True))


def middle_mean(bands: Sequence[int], values: ByBand) -> float | None:
    """The mean of a figure over the middle bands that have it (ISO 3382-1)."""
    pairs = zip(bands, values, strict=True)
    known = [one for band, one in pairs if MIDDLE_HZ[0] <= band <= MIDDLE_HZ[1] and one is not None]
    return sum(known) / len(known) if known else None


@dataclass(frozen=True, eq=False, repr=False)
class Acoustics:
    """Figures after ISO 3382. Each is a mean over the responses, or None where it cannot be had.

    Attributes
    ----------
    bands : tuple of int
        Centres of the bands in Hz. The figures have a value for each.
    t20, t30, edt : tuple of float or None
        Seconds for 60 dB, from the decay between -5 and -25, -5 and -35, and 0 and -10 dB.
    c50, c80 : tuple of float or None
        Decibels of the energy in the first 50 or 80 ms against the rest.
    d50 : tuple of float or None
        The share of the energy in the first 50 ms, from 0 to 1.
    spreads : dict
        For the name of each of those six and of `ts`, its standard deviation over the responses.
    reasons : dict
        For each of the same names, why a band has no figure. None where it has one.
    range_db : tuple of float or None
        The median fall of the decay curves before the noise or the end of the response.
    response_count : int
    curves_db : tuple of arrays
        For each band, the mean decay curve at every 5 ms. Empty if there is none.
    spectrum : (2, n) array
        Frequencies up to 400 Hz, and the mean level at each against the highest.
    sabine, eyring : tuple of float or None
        The surfaces' mean absorption coefficient, without the air's. They need a closed room.
    schroeder_frequency : float or None
        In Hz. Below it, single modes stand out. It needs a closed room.
    modes : tuple of Mode
        The lowest, each with `frequency`, `indices` and `kind`. Empty unless the room is a box.
    warnings : tuple of str
    ts : tuple of float or None
        The centre time: the seconds after the direct sound at which the energy balances.
    sti : float or None
        The speech transmission index of IEC 60268-16, from 0 to 1, with no background noise.
    lateral_fraction : tuple of float or None
        The share of the energy in the first 80 ms that comes from the sides. It needs B-format.
    positions : tuple of ResponseFigures
        Each response's own `name` and figures.
    target : float or None
        The decay time that was asked for, in seconds.
    added_absorption : tuple of float or None
        The square metres of perfect absorber that bring each band to the `target`, by Sabine's
        formula. Zero where the decay is short enough. They need a closed room.
    """

    bands: tuple[int, ...]
    t20: ByBand
    t30: ByBand
    edt: ByBand
    c50: ByBand
    c80: ByBand
    d50: ByBand
    spreads: dict[str, ByBand]
    reasons: dict[str, tuple[str | None, ...]]
    range_db: ByBand
    response_count: int
    curves_db: tuple[Floats, ...]
    spectrum: Floats
    sabine: ByBand = (None,) * len(BANDS)
    eyring: ByBand = (None,) * len(BANDS)
    schroeder_frequency: float | None = None
    modes: tuple[Mode, ...] = ()
    warnings: tuple[str, ...] = ()
    ts: ByBand = (None,) * len(BANDS)
    sti: float | None = None
    lateral_fraction: ByBand = (None,) * len(BANDS)
    positions: tuple[ResponseFigures, ...] = ()
    target: float | None = None
    added_absorption: ByBand = (None,) * len(BANDS)

    @property
    def reverberation_times(self) -> ByBand:
        """T30 in each band, or T20 where there is none."""
        return longest_times(self.t20, self.t30)

    @property
    def t_mid(self) -> float | None:
        """The mean of those at 500 Hz and 1 kHz."""
        return middle_mean(self.bands, self.reverberation_times)

    def __repr__(self) -> str:
        return str(VIEWS["Acoustics.text"](self))

    def _repr_html_(self) -> str:
        return str(VIEWS["Acoustics.html"](self))
