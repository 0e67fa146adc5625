"""What was measured at one loudspeaker position: samples, or the arrivals found in them."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats


@dataclass(frozen=True, eq=False)
class Coverage:
    """Which part of a room's decay some responses hold, where their samples may not show it.

    Attributes
    ----------
    low, high : float
        Hertz between which the sound was played.
    hertz, seconds : arrays, or None
        Rising frequencies, and for how long after the largest peak each was still recorded.
    windowed : bool
        Whether their file says that a window was applied.
    """

    low: float = 0.0
    high: float = float("inf")
    hertz: Floats | None = None
    seconds: Floats | None = None
    windowed: bool = False


@dataclass(frozen=True, eq=False)
class Responses:
    """Impulse responses from one loudspeaker position.

    Attributes
    ----------
    samples : (microphones, time) array
    rate : float
        Samples per second.
    start : float
        The time of the first sample, in seconds.
    name : str
        What messages call this position, usually its file.
    clipped : tuple of int
        Channels whose recording hit full scale, where the samples no longer show it.
    warnings : tuple of str
        What had to be assumed or repaired in reading or deconvolving them.
    untimed : str
        What shows that the channels share no clock, if their files show it.
    coverage : Coverage or None
        What the sweep or the file says of the bands and the decay that they hold.
    spare : tuple of int
        Channels that are no microphone, and count for no decay.
    """

    samples: Floats
    rate: float
    start: float = 0.0
    name: str = "the responses"
    clipped: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    untimed: str = ""
    coverage: Coverage | None = None
    spare: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The sounds that reached each microphone from one loudspeaker position.

    Attributes
    ----------
    seconds : one array per microphone
        Rising times, of which the first is the direct sound. Empty for an unusable channel.
    amplitudes : one array per microphone
        On any scale that is the same along a channel, and negative where an echo points the
        other way than the direct sound. All ones where unknown.
    name : str
        What messages call this position, usually its file.
    warnings : tuple of str
        What was wrong with the recording, and with the channels that were left empty.
    """

    seconds: tuple[Floats, ...]
    amplitudes: tuple[Floats, ...]
    name: str = "the arrivals"
    warnings: tuple[str, ...] = ()

    @property
    def direct_seconds(self) -> Floats:
        """When the direct sound reached each microphone. NaN for an empty channel."""
        return np.array([times[0] if len(times) else np.nan for times in self.seconds])


@dataclass(frozen=True, eq=False, kw_only=True)
class DirectedArrivals(Arrivals):
    """The arrivals at one microphone that also hears where each comes from.

    Attributes
    ----------
    directions : (arrivals, 3) array
        Unit vectors from the microphone towards each sound.
    direction_sigma : float
        The error of a loud echo's direction about each axis, in radians.
    """

    directions: Floats
    direction_sigma: float
