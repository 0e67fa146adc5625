"""From the rival readings of one wall to its probability and its error bar."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.walls.score.posterior import dispersion

ASSERTED = 0.8  # the probability from which a wall is asserted
# Added to the log odds of a panel: of furniture far before the wall, more so if it makes a shallow
# corner, and of a window or a shelf, which has the wall within so many metres.
FURNITURE_ODDS, JUTTING_ODDS, RECESS_ODDS, RECESS = 0.8, 4.0, 1.8, 0.25
FURNISHED = 0.2  # the share of the echoes' energy that is unexplained in a furnished room
# Stray images lie at any angle, so each angle that no other wall confirms adds to the log odds of
# one. The clearer the room's echoes, the clearer its strays: they reach this share of a wall.
STRAY_ODDS, STRAY_SHARE = 1.5, 0.18
# In a furnished room, the odds that a faint plane is something that no rival stands for. They are
# higher where the other walls are clear, with more than so many nats each.
UNFORESEEN, CLEAR_UNFORESEEN, CLEAR_EVIDENCE = 0.025, 0.4, 150.0
FADING = 35.0  # nats of the plane's own, beyond which those odds fall with their square
# A room has a floor and a ceiling, and few things pass for one. That lowers the log odds of having
# none, once walls of so many nats show that there is a room at all.
LEVEL_ODDS, ROOM_EVIDENCE = -1.0, 12.0
SAME_WALL = 0.5  # m: a rival's wall this near is the same one, and the error bar may span it
SPANNED = 0.9  # the share of those rivals, by probability, that two sigmas reach
AGREEMENT = 0.07  # m: a rival's wall this near agrees, however small the error bar


@dataclass(frozen=True, eq=False)
class Readings:
    """The rivals of one wall. Odds are log likelihood ratios against it, and gaps are metres.

    Attributes
    ----------
    absent : float
        The odds that nothing is there.
    panel : float
        That only a panel is, such as a wardrobe or a window. It is already calibrated.
    other_odds, other_gaps : (n,) arrays
        Of the same room with this wall somewhere else.
    room_weights, room_gaps : (rooms,) arrays
        The probability of each whole rival room, and how far off it has this wall.
    blur : float
        How far off it may be with nothing to tell: in a flat array's twin room, or within the
        depth of a surface that echoes from several layers.
    sigma : float
        Its error if the fit is the right one.
    free_angles : float
    is_level, is_shallow_corner : bool
    evidence, typical_evidence : float
        Of its own images, and of those of the room's median wall.
    unexplained : float
        The share of the echoes' energy that the room leaves unexplained.
    """

    absent: float
    panel: float
    other_odds: Floats
    other_gaps: Floats
    room_weights: Floats
    room_gaps: Floats
    blur: float
    sigma: float
    free_angles: float
    is_level: bool
    is_shallow_corner: bool
    evidence: float
    typical_evidence: float
    unexplained: float


@dataclass(frozen=True)
class Belief:
    """The probability of a wall within two `sigma` of a plane, and the greatest doubt about it."""

    probability: float
    sigma: float
    doubt: str
    own_weight: float  # the probability of the plane's own reading among those of its side
    dispersion: float

    def probability_of(self, odds: float) -> float:
        """That another reading of this side, with these odds against the plane, is right."""
        return min(self.own_weight * float(np.exp(odds / self.dispersion)), 1.0)


def believe(readings: Readings) -> Belief:
    """A wall is as probable as the readings that contain it, and its error bar spans them."""
    divisor = dispersion(readings.typical_evidence)
    side = _side_probabilities(readings, divisor)
    own, absent, furniture, _recess, *others = side
    other_gaps = np.abs(readings.other_gaps)
    side_gaps = np.r_[0, np.inf, np.inf, RECESS, other_gaps]

    weights = np.outer(side, readings.room_weights).ravel()
    gaps = np.maximum(side_gaps[:, None], np.abs(readings.room_gaps)).ravel()
    order = np.argsort(gaps, kind="stable")
    same = order[gaps[order] < SAME_WALL]
    shares = np.cumsum(weights[same])
    reach = gaps[same[np.searchsorted(shares, SPANNED * shares[-1])]]
    sigma = max(float(np.hypot(readings.sigma, reach / 2)), readings.sigma + readings.blur / 2)
    tolerance = max(2 * sigma, AGREEMENT)

    doubts = {
        "Its echoes are too faint to tell from chance.": absent,
        "Furniture would give the same echoes: none comes from near the ceiling, or from far "
        "along it.": furniture,
        "A wall at another distance explains the echoes about as well.": np.dot(
            others, other_gaps > tolerance
        ),
        "Another room, with the loudspeaker elsewhere, explains the echoes about as well without "
        "it.": readings.room_weights @ (np.abs(readings.room_gaps) > tolerance),
    }
    probability = _calibrated(min(float(weights[gaps <= tolerance].sum()), 1.0))
    return Belief(probability, sigma, max(doubts, key=doubts.__getitem__), float(own), divisor)


def _calibrated(probability: float) -> float:
    """Shrink the doubt about a clear wall. The order of walls, and which are asserted, stay.

    Beyond the threshold, the odds of the rivals fall too slowly. The share of false walls there
    falls roughly with the square of the doubt.

    >>> [round(_calibrated(raw), 3) for raw in (0.5, 0.8, 0.9, 0.98)]
    [0.5, 0.8, 0.95, 0.998]
    """
    return max(probability, 1 - (1 - probability) ** 2 / (1 - ASSERTED))


def _side_probabilities(readings: Readings, divisor: float) -> Floats:
    """Of the wall itself, of nothing, of furniture, of a recess, and of each other plane."""
    clutter = np.log(np.clip(readings.unexplained / FURNISHED, 1e-3, 1.0))
    strays = STRAY_ODDS * readings.free_angles
    panel = readings.panel + clutter
    odds = np.r_[
        0,
        _odds_of_nothing(readings, divisor, clutter, strays),
        panel + FURNITURE_ODDS + JUTTING_ODDS * readings.is_shallow_corner + strays,
        -np.inf if readings.is_level else panel + RECESS_ODDS,
        readings.other_odds / divisor,
    ]
    side = np.exp(odds - odds.max())
    # Another plane is a reading of its own only in so far as it beats having no wall.
    side[4:] = np.maximum(side[4:] - np.exp(readings.absent / divisor - odds.max()), 0)
    return np.asarray(side / side.sum())


def _odds_of_nothing(readings: Readings, divisor: float, clutter: float, strays: float) -> float:
    """The log odds that a plane is made of stray images, or of something unforeseen."""
    typical = readings.typical_evidence
    clear_strays = min(readings.free_angles, 1) * STRAY_SHARE * typical
    stray = (readings.absent + clear_strays) / divisor + strays
    # Microphones on a wall hear its images on top of others, so its loss understates it.
    strength = max(-readings.absent, readings.evidence / 2)
    unforeseen = UNFORESEEN + CLEAR_UNFORESEEN * _reached(typical, CLEAR_EVIDENCE)
    unforeseen *= 1 - _reached(strength, FADING)
    level = LEVEL_ODDS * readings.is_level * _reached(typical, ROOM_EVIDENCE)
    return float(np.logaddexp(stray, np.log(unforeseen) + clutter) + level)


def _reached(evidence: float, threshold: float) -> float:
    """A soft step from zero to one, which is a half at the threshold."""
    return evidence**2 / (evidence**2 + threshold**2)
