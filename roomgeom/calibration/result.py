"""What a calibration returns."""

from dataclasses import dataclass

from roomgeom.arrays import Booleans, Floats


@dataclass(frozen=True, eq=False)
class Calibration:
    """Positions found from ranges, in metres.

    With anchors, the frame is theirs. Without, the origin is the microphones' centre and z is
    the direction in which the layout is flattest; the whole may be a mirror image of the truth.

    Attributes
    ----------
    microphones, sources : (n, 3) arrays
        A point with too few ranges to place it is put at the centre, and a warning names it.
    microphone_sigmas : (microphones,) array
        One standard deviation of a coordinate, as the RMS over x, y and z. It includes errors
        that depend on direction, and other places that fit nearly as well.
    offsets : (sources,) array
        What each source's ranges hold beyond the distances. For recordings, this is the
        latency times the speed of sound.
    offset_model : str
        "none", "common" or "per-source": what was asked for, or what the data chose.
    residual_rms : float
        Of the ranges that are not outliers.
    outliers : (microphones, sources) boolean array
    warnings : tuple of str
    speed_of_sound : float or None
        In m/s, where the input was times.
    microphone_names : tuple of str
        From `roomgeom.calibrate`: those in the table of distances, or else "mic 1", "mic 2", ...
    """

    microphones: Floats
    sources: Floats
    microphone_sigmas: Floats
    offsets: Floats
    offset_model: str
    residual_rms: float
    outliers: Booleans
    warnings: tuple[str, ...]
    speed_of_sound: float | None = None
    microphone_names: tuple[str, ...] = ()
