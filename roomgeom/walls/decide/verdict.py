"""Decide from the rivals which walls to assert, how probable each is, and how far it may be off."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Booleans, Floats, logistic
from roomgeom.walls.constants import Calibration
from roomgeom.walls.decide.belief import TOO_FAINT, Belief, Readings, believe, log_odds
from roomgeom.walls.decide.rivals import RIVAL_ROOMS, Rivals, rival_rooms
from roomgeom.walls.decide.sides import Other, weigh_sides
from roomgeom.walls.fit.furniture import DEEPEST_FURNITURE, panel_odds, step_depths
from roomgeom.walls.fit.noise import student_factor
from roomgeom.walls.fit.result import Fit, wall_sigmas
from roomgeom.walls.prior import structure
from roomgeom.walls.propose.flat import DEEPEST_LAYER, raised
from roomgeom.walls.score.posterior import log_posterior
from roomgeom.walls.search.climb import Climber
from roomgeom.walls.search.population import Population

HEARD_WIDTH = 1.0  # m: about how much of a wall its first echoes cover, and so fix its tilt
# A wall whose own fit is less certain than this is not asserted, however loud it is.
VAGUEST_DISTANCE, VAGUEST_ANGLE = 0.1, np.radians(3.0)
CLEAR_PANEL = 5.0  # nats: a plane beside a wall that explains this much more is listed
# A layer of a wall echoes with this share of its amplitude, and so many times the background.
LAYER_SHARE, LAYER_OVER_BACKGROUND = 0.5, 1.5
MOST_REFLECTORS = 6
NEAR_MISS = 4.0  # nats behind the best room: the further planes of such a room are listed
HEARD_IMAGE = 2.0  # nats
UNCONFIRMED = 0.9  # of `Readings.indirect`: one later bounce is all that speaks for such a plane
STATED = 0.99  # the probability of a plan's wall
CONFIRMING = 3.0  # nats that the room must lose without such a wall, for it to count as heard


@dataclass(frozen=True, eq=False)
class Surface:
    """One wall of a fit, and what is believed of it.

    Attributes
    ----------
    fit : Fit
    wall : int
    probability : float
        That the room has a wall within two `distance_sigma` of it.
    distance_sigma, angle_sigma : float
        In metres and radians.
    evidence, chance : float
        What it adds to the room's likelihood, and the log odds against it beforehand.
    reason : str
        Why it is not asserted. Empty if it is.
    heard : bool
        False if it stands only by what the user taped.
    second_gap : float or None
        How much further out it lies by another reading, if one remains.
    """

    fit: Fit
    wall: int
    probability: float
    distance_sigma: float
    angle_sigma: float
    evidence: float
    chance: float
    reason: str
    heard: bool = True
    second_gap: float | None = None


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a measurement establishes.

    Attributes
    ----------
    fit : Fit
        The room with its asserted walls, and the unheard faces of corners that end them.
    walls : list of Surface
        One for each wall of that fit.
    covariance : (walls, walls) array
        Of their offsets.
    reflectors : list of Surface
    rivals : Rivals
    cut_off : bool
        Whether a plane that is neither asserted nor ruled out would take a part off the room.
    readings : list of (plane, Readings)
        Of every plane that was weighed, by which the calibration can be checked.
    """

    fit: Fit
    walls: list[Surface]
    covariance: Floats
    reflectors: list[Surface]
    rivals: Rivals
    cut_off: bool
    readings: list[tuple[Floats, Readings]]

    @property
    def inferred(self) -> Booleans:
        """Which walls of the fit must be there to end another, but are not asserted."""
        return np.array([bool(surface.reason) for surface in self.walls], bool)


def decide(climber: Climber, calibration: Calibration) -> Verdict:
    """Weigh the rooms that a search has found."""
    rivals = rival_rooms(climber.population, calibration)
    scanner = climber.scanners.fine(rivals.chosen)
    fit, sides, origins = weigh_sides(scanner, rivals.chosen)
    layout = fit.model.layout
    fit = replace(fit, model=raised(fit.model, rivals.mean_rise()))
    gaps = np.array([rivals.gaps(model) for model in rivals.models])[:, origins]
    gaps -= fit.model.layout.offsets - layout.offsets
    (distances, angles), panel, steps = _sigmas(fit), panel_odds(fit), step_depths(layout)
    free = structure.free_angles(layout.normals, fit.prior.shape)
    readings = [
        Readings(
            absent=side.absent,
            stated=side.stated,
            panel=panel[wall],
            moved_scores=np.array([other.odds for other in side.others]),
            moved_gaps=np.array([other.offset - layout.offsets[wall] for other in side.others]),
            room_scores=rivals.scores,
            room_gaps=gaps[:, wall],
            twins=rivals.twins,
            depth=_depth(fit, wall),
            sigma=distances[wall],
            free_angles=free[wall],
            indirect=_indirect(fit, wall),
            is_level=abs(layout.normals[wall, 2]) > structure.LEVEL,
            is_shallow_corner=steps[wall] < DEEPEST_FURNITURE,
            typical_evidence=fit.typical_evidence,
            unexplained=fit.unexplained_share,
        )
        for wall, side in enumerate(sides)
    ]
    beliefs = _with_errors_of_opposites(fit, [believe(own, calibration) for own in readings])
    surfaces = [
        _surface(fit, wall, readings[wall], beliefs[wall], float(angles[wall]))
        for wall in range(len(layout))
    ]

    asserted = np.array([not surface.reason for surface in surfaces], bool)
    kept = np.isin(layout.solids, layout.solids[asserted])
    panels = [
        _panel(other, float(probability), surfaces[wall])
        for wall, (side, belief) in enumerate(zip(sides, beliefs, strict=True))
        for other, probability in zip(side.others, belief.moved, strict=True)
        if other.panel > CLEAR_PANEL
    ]
    doubtful = [s for s in surfaces if s.reason and s.evidence > s.chance]
    doubtful += _near_misses(climber.population, fit, calibration)
    reflectors = sorted(doubtful, key=_by_evidence) + sorted(panels, key=_by_evidence)
    covariance = _covariance(fit, surfaces, rivals.weights, gaps)[np.ix_(kept, kept)]
    return Verdict(
        _without(fit, ~kept),
        [surface for surface, keep in zip(surfaces, kept, strict=True) if keep],
        covariance,
        reflectors[:MOST_REFLECTORS],
        rivals,
        any(s.probability > 0.5 for s, keep in zip(surfaces, kept, strict=True) if not keep),
        list(zip(fit.model.layout.planes, readings, strict=True)),
    )


def _by_evidence(surface: Surface) -> float:
    return -surface.evidence


def _sigmas(fit: Fit) -> tuple[Floats, Floats]:
    """Each wall's errors in distance and angle, if the fit is the right one."""
    distances, angles = student_factor(fit) * np.array(wall_sigmas(fit))
    # A pulse's time changes with its direction, and no wall is flatter than the timing error.
    # All microphones and sources share these errors, so no fit averages them away.
    shared = np.linalg.norm([fit.noise.own, fit.noise.common, fit.noise.delay / 2])
    return np.hypot(distances, shared), np.hypot(angles, shared / HEARD_WIDTH)


def _first_echo_silence(fit: Fit, wall: int) -> float:
    """One if a wall's first echo is not heard at all, and towards zero the clearer that is."""
    is_first = fit.touches[:, wall] & (fit.match.paths.orders[fit.match.leads] == 1)
    return float(np.exp(-max(fit.evidence[is_first].sum(), 0) / (2 * HEARD_IMAGE)))


def _indirect(fit: Fit, wall: int) -> float:
    heard_images = int(np.sum(fit.evidence[fit.touches[:, wall]] > HEARD_IMAGE))
    return _first_echo_silence(fit, wall) * 2 / (1 + max(heard_images, 1))


def _with_errors_of_opposites(fit: Fit, beliefs: list[Belief]) -> list[Belief]:
    """Echoes by way of the opposite wall give only the width, so that wall's error carries over."""
    layout, widened = fit.model.layout, []
    for wall, belief in enumerate(beliefs):
        opposites = layout.rivals(-layout.normals[wall])
        images = fit.touches[:, wall] & fit.touches[:, opposites].any(axis=1)
        evidence = np.maximum(fit.evidence, 0)
        share = evidence[images].sum() / (evidence[fit.touches[:, wall]].sum() + HEARD_IMAGE)
        share *= _first_echo_silence(fit, wall)
        carried = share * max((beliefs[other].sigma for other in opposites), default=0.0)
        widened.append(replace(belief, sigma=float(np.hypot(belief.sigma, carried))))
    return widened


def _near_misses(population: Population, fit: Fit, calibration: Calibration) -> list[Surface]:
    """The planes on a room's open sides in the likeliest room that has some, if it comes close."""
    for other in population.leaders(RIVAL_ROOMS):
        layout = other.model.layout
        is_open = [not len(fit.model.layout.rivals(normal)) for normal in layout.normals]
        walls = np.flatnonzero(is_open).tolist()
        behind = min(other.score - population.best.score, 0.0)
        if walls and behind > -NEAR_MISS:
            probability = logistic(float(log_odds(behind, fit.typical_evidence, calibration)))
            distances, angles = _sigmas(other)
            penalties = structure.wall_penalties(layout, fit.prior.shape)
            return [
                Surface(
                    other, wall, probability, float(distances[wall]), float(angles[wall]),
                    float(other.wall_evidence[wall]), float(penalties[wall]), TOO_FAINT,
                )
                for wall in walls
                if other.wall_evidence[wall] > penalties[wall]
            ]  # fmt: skip
    return []


def _depth(fit: Fit, wall: int) -> float:
    """How far from a wall's plane its other layers lie, if it has any, as slats and shelves do.

    They show as unexplained peaks about as loud as its first echo, beside it in most channels.
    """
    match, peaks, explained = fit.match, fit.posterior.peaks, fit.explained()
    paths, depths = match.paths, []
    for path in np.flatnonzero(match.confident & (paths.orders == 1) & paths.touching(wall)):
        own, span = match.peaks[path], peaks.span(paths.sources[path], paths.microphones[path])
        gaps = np.abs(peaks.ranges[span] - peaks.ranges[own]) / 2
        least = max(
            LAYER_SHARE * peaks.amplitudes[own], LAYER_OVER_BACKGROUND * peaks.backgrounds[own]
        )
        layers = (gaps < DEEPEST_LAYER) & (peaks.amplitudes[span] > least) & ~explained[span]
        depths.append(gaps[layers].max(initial=0))
    return float(np.median(depths)) if depths else 0.0


def _surface(fit: Fit, wall: int, readings: Readings, belief: Belief, angle: float) -> Surface:
    layout, own = fit.model.layout, float(fit.wall_evidence[wall])
    if fit.prior.stated_walls(layout)[wall]:
        # Its own evidence would not do: it shares that with the walls of its later echoes.
        gain = max(readings.stated - readings.absent, 0.0)
        return Surface(fit, wall, STATED, readings.sigma, angle, gain, 0.0, "", gain > CONFIRMING)
    penalty = float(structure.wall_penalties(layout, fit.prior.shape)[wall])
    reason = ""
    if not belief.is_wall:
        reason = belief.doubt
    elif readings.sigma > VAGUEST_DISTANCE or wall_sigmas(fit)[1][wall] > VAGUEST_ANGLE:
        reason = "Its echoes do not fix its distance and direction well enough."
    elif readings.indirect > UNCONFIRMED and not layout.jutting[wall]:
        reason = "It was heard only once, by way of another wall, so nothing confirms its distance."
    elif layout.jutting[wall] and own < penalty / 2:
        reason = "It must be there to end another wall, but it was not heard itself."
    evidence = min(penalty - readings.absent, own)
    return Surface(
        fit, wall, belief.probability, belief.sigma, angle, evidence, penalty, reason,
        second_gap=belief.second_gap,
    )  # fmt: skip


def _panel(other: Other, probability: float, wall: Surface) -> Surface:
    """A plane that echoes beside a likelier one."""
    layout = other.fit.model.layout
    last, gap = len(layout) - 1, other.offset - wall.fit.model.layout.offsets[wall.wall]
    distances, angles = _sigmas(other.fit)
    penalty = float(structure.wall_penalties(layout, other.fit.prior.shape)[last])
    where = (
        "behind a larger surface, as a window"
        if gap > 0
        else "before a larger surface, as furniture"
    )
    return Surface(
        other.fit, last, probability, distances[last], angles[last],
        other.panel + penalty, penalty, f"It lies {where} does.",
    )  # fmt: skip


def _covariance(fit: Fit, surfaces: list[Surface], weights: Floats, gaps: Floats) -> Floats:
    """The walls' own sigmas, correlated as the fit and the rival rooms move them together."""
    offsets = slice(fit.model.columns.walls + 2, None, 3)
    sigmas = np.array([surface.distance_sigma for surface in surfaces])
    gaps = np.where(np.abs(gaps) < 3 * sigmas, gaps, 0.0)
    moments = fit.covariance[offsets, offsets] + gaps.T * weights @ gaps
    moments += np.diag(np.full(len(sigmas), fit.noise.own**2 + fit.noise.common**2))
    scales = sigmas / np.sqrt(np.diag(moments))
    return np.asarray(moments * np.outer(scales, scales))


def _without(fit: Fit, dropped: Booleans) -> Fit:
    """The same fit with fewer walls. It is not fitted again, so the others stay put."""
    if not dropped.any():
        return fit
    model = replace(fit.model, layout=fit.model.layout.without(np.flatnonzero(dropped)))
    room = log_posterior(fit.posterior, model, fit.noise)
    columns = np.r_[np.ones(fit.model.columns.walls, bool), np.repeat(~dropped, 3)]
    covariance = fit.covariance[np.ix_(columns, columns)]
    return replace(
        fit, model=model, match=room.match, evidence=room.evidence, covariance=covariance
    )
