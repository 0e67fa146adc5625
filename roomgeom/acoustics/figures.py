"""What a room does to sound, in figures: the result of `room_acoustics`."""

from dataclasses import dataclass

from roomgeom.arrays import Floats
from roomgeom.views import VIEWS

BANDS = (125, 250, 500, 1000, 2000, 4000, 8000)  # Hz
# A decay time is read from a stretch of the curve that must end 10 dB above the noise.
NEEDED_RANGE_DB = {"t20": 35.0, "t30": 45.0, "edt": 20.0, "c50": 20.0, "c80": 20.0, "d50": 20.0}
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


@dataclass(frozen=True, eq=False, repr=False)
class Acoustics:
    """Figures after ISO 3382. Each is a mean over the responses, or None where it cannot be had.

    Attributes
    ----------
    bands : tuple of int
        Centres of octave bands in Hz. The figures have a value for each.
    t20, t30, edt : tuple of float or None
        Seconds for 60 dB, from the decay between -5 and -25, -5 and -35, and 0 and -10 dB.
    c50, c80 : tuple of float or None
        Decibels of the energy in the first 50 or 80 ms against the rest.
    d50 : tuple of float or None
        The share of the energy in the first 50 ms, from 0 to 1.
    spreads : dict
        For the name of each of those six, its standard deviation over the responses.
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

    @property
    def reverberation_times(self) -> ByBand:
        """T30 in each band, or T20 where there is none."""
        return tuple(long or short for long, short in zip(self.t30, self.t20, strict=True))

    def __repr__(self) -> str:
        return str(VIEWS["Acoustics.text"](self))

    def _repr_html_(self) -> str:
        return str(VIEWS["Acoustics.html"](self))
