"""Where a microphone or a loudspeaker stood. Lengths are metres, in the frame of the room."""

from dataclasses import dataclass

from roomgeom.arrays import Floats


@dataclass(frozen=True, eq=False)
class Place:
    """One position that explains the echoes.

    Attributes
    ----------
    position : (3,) array
    covariance : (3, 3) array
        Of its error, if this place is the right one.
    sigma, radius : float
        The RMS length of that error, and the length that it stays within 95 times in 100.
    probability : float
        That it is the right one, of all places in the room.
    """

    position: Floats
    covariance: Floats
    sigma: float
    radius: float
    probability: float


@dataclass(frozen=True, eq=False)
class Location(Place):
    """The likeliest place, with the fields of `Place`, and how well the response fits the room.

    Attributes
    ----------
    alternatives : tuple of Place
        Others that the echoes do not rule out, likeliest first.
    fits : bool
        Whether the response fits the room. If not, `position` is a guess of infinite `radius`.
    evidence, chance : float
        How much of the response the place explains, and the threshold that chance sets, in nats.
    echo_count : int
        Echoes that were heard where the room predicts them.
    latency : float
        The time in the input at which the sound left, in seconds.
    speed_of_sound : float
    warnings : tuple of str
    """

    alternatives: tuple[Place, ...]
    fits: bool
    evidence: float
    chance: float
    echo_count: int
    latency: float
    speed_of_sound: float
    warnings: tuple[str, ...]
