"""From the rival readings of one plane to its probability and its error bar.

The readings are the outcomes of a multinomial logistic model, whose inputs are their differences
in log posterior. Its weights, in `Calibration`, are all that stands between those and the result.
"""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.walls.constants import Calibration
from roomgeom.walls.prior.heights import PRIOR_WEIGHT

ASSERTED = 0.8  # the probability from which a wall is asserted
LEAST_TWIN = 0.5  # the same, if the rest of that lies with twins, of which the user is told
FAINT_ROOM = 50.0  # nats of a typical wall, from which a room's clarity is counted
# Of a clear wall's evidence, what strays at an odd angle reach. They are too rare to estimate it.
STRAY_SHARE = 0.3
FURNISHED = 0.2  # the share of the echoes' energy that is unexplained in a furnished room
RECESS = 0.25  # m: a window or a shelf has the wall within this
SAME_WALL = 0.5  # m: a rival's wall this near is the same one, and the error bar may span it
SPANNED = 0.9  # the share of those rivals, by probability, that two sigmas reach
AGREEMENT = 0.07  # m: a rival's wall this near agrees, however small the error bar
MOST_WITH_RIVAL = 0.99  # the probability of one of two readings that both remain
TOO_FAINT = "Its echoes are too faint to tell from chance."
OWN, STRAY, FURNITURE, WINDOW, MOVED = range(5)  # the readings of a side, of which many are moved


@dataclass(frozen=True, eq=False)
class Readings:
    """The rivals of one plane. Scores are log posteriors less its own, and gaps are metres.

    Attributes
    ----------
    absent : float
        The score of the room without it.
    stated : float
        The part of that which comes from what the user stated.
    panel : float
        The log likelihood ratio of a panel, from where its echoes bounce.
    moved_scores, moved_gaps : (n,) arrays
        Of the same room with this wall somewhere else.
    room_scores, room_gaps : (rooms,) arrays
        Of each whole rival room, and how far off it has this wall.
    twins : (rooms,) array of bool
        Which of those a flat array cannot tell from this one.
    depth : float
        Of the surface, if it echoes from several layers.
    sigma : float
        Its error if the fit is the right one.
    free_angles : float
    indirect : float
        One if it rests on a single image of higher order, and less for more images or a first echo.
    is_level, is_shallow_corner : bool
    typical_evidence : float
        Of the images of the room's median wall.
    unexplained : float
        The share of the echoes' energy that the room leaves unexplained.
    """

    absent: float
    stated: float
    panel: float
    moved_scores: Floats
    moved_gaps: Floats
    room_scores: Floats
    room_gaps: Floats
    twins: Booleans
    depth: float
    sigma: float
    free_angles: float
    indirect: float
    is_level: bool
    is_shallow_corner: bool
    typical_evidence: float
    unexplained: float


@dataclass(frozen=True, eq=False)
class Belief:
    """What the readings of a plane come to.

    Attributes
    ----------
    probability, sigma : float
        That the room has a wall within two `sigma` of it.
    is_wall : bool
        Whether it is asserted: it, or its twin, is probably there, and it is the likeliest.
    doubt : str
        The greatest doubt about it.
    moved : (n,) array
        The probability of each other place for it.
    second_gap : float or None
        How much further out another reading that remains has it.
    """

    probability: float
    sigma: float
    is_wall: bool
    doubt: str
    moved: Floats
    second_gap: float | None


def dispersion(typical_evidence: float, calibration: Calibration) -> float:
    """By how much the log posterior overstates a small difference, in a room so clear."""
    return calibration.dispersion + calibration.dispersion_growth * _clarity(typical_evidence)


def log_odds(scores: Floats | float, typical_evidence: float, calibration: Calibration) -> Floats:
    """Differences of the log posterior as log odds: in proportion if small, and then ever less."""
    scale = calibration.knee * dispersion(typical_evidence, calibration)
    return np.asarray(calibration.knee * np.arcsinh(scores / scale))


def room_weights(
    scores: Floats, twins: Booleans, typical_evidence: float, calibration: Calibration
) -> Floats:
    """The probabilities of some whole rooms.

    Only one room's `twins` are listed, though all have some. So together they count as one.
    """
    odds = np.exp(log_odds(scores - scores.max(), typical_evidence, calibration))
    if twins.any():
        odds[twins] *= odds[twins].max() / odds[twins].sum()
    return np.asarray(odds / odds.sum())


def distribution(readings: Readings, calibration: Calibration) -> tuple[Floats, Floats]:
    """(side readings, rooms): the probability of each pair, and how far off it has the wall."""
    rooms = room_weights(
        readings.room_scores, readings.twins, readings.typical_evidence, calibration
    )
    side_gaps = np.r_[0, np.inf, np.inf, RECESS, np.abs(readings.moved_gaps)]
    gaps = np.maximum(side_gaps[:, None], np.abs(readings.room_gaps))
    return np.outer(_side_probabilities(readings, calibration), rooms), gaps


def believe(readings: Readings, calibration: Calibration) -> Belief:
    """A wall is as probable as the readings that contain it, and its error bar spans them."""
    weights, gaps = distribution(readings, calibration)
    sigma = max(
        float(np.hypot(readings.sigma, _spread(weights.ravel(), gaps.ravel()))),
        readings.sigma + readings.depth / 2,
    )
    tolerance = max(2 * sigma, AGREEMENT)
    probability = min(float(weights[gaps <= tolerance].sum()), 1.0)
    side, rooms = weights.sum(axis=1), weights.sum(axis=0)
    elsewhere = np.abs(readings.room_gaps) > tolerance
    displaced = np.abs(readings.moved_gaps) > tolerance
    as_twin = side[gaps.min(axis=1) <= tolerance].sum() * rooms @ (elsewhere & readings.twins)
    doubts = {
        TOO_FAINT: side[STRAY],
        "Furniture would give the same echoes: none comes from near the ceiling, or from far "
        "along it.": side[FURNITURE],
        "A wall at another distance explains the echoes about as well.": side[MOVED:] @ displaced,
        "Another room, with the loudspeaker elsewhere, explains the echoes about as well without "
        "it.": rooms @ (elsewhere & ~readings.twins),
        "A flat array cannot tell from which side its echoes come.": as_twin,
    }
    is_wall = bool(probability + as_twin >= ASSERTED and probability > LEAST_TWIN)
    second = _second_gap(readings, side[MOVED:], rooms)
    if second is not None or (readings.is_level and readings.twins.sum() > 1):
        probability = min(probability, MOST_WITH_RIVAL)
    doubt = max(doubts, key=doubts.__getitem__)
    return Belief(probability, sigma, is_wall, doubt, side[MOVED:], second)


def _clarity(typical_evidence: float) -> float:
    return float(np.log1p(max(typical_evidence, 0.0) / FAINT_ROOM))


def _side_probabilities(readings: Readings, calibration: Calibration) -> Floats:
    typical = readings.typical_evidence
    stated = readings.stated / PRIOR_WEIGHT  # a tape does not overstate itself as clear echoes do
    # The clearer a room's echoes, the clearer its late bounces, which lie at any angle.
    strays = STRAY_SHARE * min(readings.free_angles, 1) * max(typical - FAINT_ROOM, 0)
    absent = stated + log_odds(readings.absent - readings.stated + strays, typical, calibration)
    stray = calibration.stray + calibration.stray_per_angle * readings.free_angles
    stray += calibration.stray_if_indirect * readings.indirect
    clutter = np.log(np.clip(readings.unexplained / FURNISHED, 1e-3, 1.0))
    panel = calibration.extent_weight * readings.panel + clutter
    furniture = calibration.furniture + calibration.corner * readings.is_shallow_corner
    furniture += calibration.furniture_per_angle * readings.free_angles
    odds = np.r_[
        0,
        absent + stray,
        panel + furniture + stated,
        -np.inf if readings.is_level else panel + calibration.recess,
        log_odds(readings.moved_scores, typical, calibration) + calibration.moved,
    ]
    side = np.exp(odds - odds.max())
    # Another plane is a reading of its own only in so far as it beats having no wall.
    side[MOVED:] = np.maximum(side[MOVED:] - np.exp(absent + calibration.moved - odds.max()), 0)
    return np.asarray(side / side.sum())


def _spread(weights: Floats, gaps: Floats) -> float:
    """The sigma that the readings add: half of how far most of them reach, or else their RMS."""
    order = np.argsort(gaps, kind="stable")
    same = order[gaps[order] < SAME_WALL]
    shares = np.cumsum(weights[same])
    most = same[: np.searchsorted(shares, SPANNED * shares[-1]) + 1]
    return float(
        max(gaps[most[-1]] / 2, np.sqrt(np.average(gaps[most] ** 2, weights=weights[most])))
    )


def _second_gap(readings: Readings, moved: Floats, rooms: Floats) -> float | None:
    """The likeliest other place for the wall, if it is likely enough to be worth a measurement."""
    gaps = np.r_[readings.moved_gaps, readings.room_gaps]
    apart = np.isfinite(gaps) & (np.abs(gaps) > max(2 * AGREEMENT, 3 * readings.sigma))
    weights = np.r_[moved, rooms * ~readings.twins] * apart
    return float(gaps[weights.argmax()]) if weights.max() > 1 - SPANNED else None
