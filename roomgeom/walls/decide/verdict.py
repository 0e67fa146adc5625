"""Decide from the rivals which walls to assert, how probable each is, and how far it may be off."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.walls.decide.belief import ASSERTED, Belief, Readings, believe
from roomgeom.walls.decide.rivals import Rivals, rival_rooms
from roomgeom.walls.decide.sides import Other, Side, weigh_sides
from roomgeom.walls.fit.furniture import DEEPEST_FURNITURE, panel_odds, step_depths
from roomgeom.walls.fit.noise import student_factor
from roomgeom.walls.fit.result import Fit, wall_sigmas
from roomgeom.walls.prior import structure
from roomgeom.walls.score.posterior import dispersion, log_posterior
from roomgeom.walls.search.climb import Climber

HEARD_WIDTH = 1.0  # m: about how much of a wall its first echoes cover, and so fix its tilt
# A wall whose own fit is less certain than this is not asserted, however loud it is.
VAGUEST_DISTANCE, VAGUEST_ANGLE = 0.1, np.radians(3.0)
CLEAR_PANEL = 5.0  # nats: a plane beside a wall that explains this much more is listed
# A layer of a wall echoes with this share of its amplitude, and so many times the background.
LAYER_SHARE, LAYER_OVER_BACKGROUND, DEEPEST_LAYER = 0.5, 1.5, 0.17
MOST_REFLECTORS = 6
STATED, CONFIRMING = 0.99, 1.0  # the probability of a plan's wall, and the nats that mark it heard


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
    """

    fit: Fit
    walls: list[Surface]
    covariance: Floats
    reflectors: list[Surface]
    rivals: Rivals
    cut_off: bool

    @property
    def inferred(self) -> Booleans:
        """Which walls of the fit must be there to end another, but are not asserted."""
        return np.array([bool(surface.reason) for surface in self.walls], bool)


def decide(climber: Climber) -> Verdict:
    """Weigh the rooms that a search has found."""
    rivals = rival_rooms(climber.population)
    fit, sides, origins = weigh_sides(climber.scanners.fine(rivals.chosen), rivals.chosen)
    layout = fit.model.layout
    gaps = np.array([rivals.gaps(model) for model in rivals.models])[:, origins]
    twin_gaps = np.zeros(len(layout)) if rivals.twin is None else np.abs(rivals.gaps(rivals.twin))
    # No error bar reaches a twin that has no wall on that side. It counts against the probability.
    twin_gaps = np.nan_to_num(twin_gaps[origins], posinf=0.0)
    distances, angles = _sigmas(fit)
    free = structure.free_angles(layout.normals, fit.prior.shape)
    panel = panel_odds(fit)
    readings = [
        Readings(
            absent=side.absent,
            panel=panel[wall] + side.untaped / dispersion(fit.typical_evidence),
            other_odds=np.array([other.odds for other in side.others]),
            other_gaps=np.array([other.offset - layout.offsets[wall] for other in side.others]),
            room_weights=rivals.weights,
            room_gaps=gaps[:, wall],
            blur=max(twin_gaps[wall], _depth(fit, wall)),
            sigma=distances[wall],
            free_angles=free[wall],
            is_level=abs(layout.normals[wall, 2]) > structure.LEVEL,
            is_shallow_corner=step_depths(layout)[wall] < DEEPEST_FURNITURE,
            evidence=fit.wall_evidence[wall],
            typical_evidence=fit.typical_evidence,
            unexplained=fit.unexplained_share,
        )
        for wall, side in enumerate(sides)
    ]
    beliefs = [believe(own) for own in readings]
    surfaces = [
        _surface(fit, wall, sides[wall], belief, distances[wall], angles[wall])
        for wall, belief in enumerate(beliefs)
    ]

    asserted = np.array([not surface.reason for surface in surfaces], bool)
    kept = np.isin(layout.solids, layout.solids[asserted])
    panels = [
        _panel(other, belief, surfaces[wall])
        for wall, (side, belief) in enumerate(zip(sides, beliefs, strict=True))
        for other in side.others
        if other.panel > CLEAR_PANEL
    ]
    doubtful = [s for s in surfaces if s.reason and s.evidence > s.chance]
    reflectors = sorted(doubtful, key=_by_evidence) + sorted(panels, key=_by_evidence)
    covariance = _covariance(fit, surfaces, rivals.weights, gaps)[np.ix_(kept, kept)]
    return Verdict(
        _without(fit, ~kept),
        [surface for surface, keep in zip(surfaces, kept, strict=True) if keep],
        covariance,
        reflectors[:MOST_REFLECTORS],
        rivals,
        any(s.probability > 0.5 for s, keep in zip(surfaces, kept, strict=True) if not keep),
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


def _surface(
    fit: Fit, wall: int, side: Side, belief: Belief, distance: float, angle: float
) -> Surface:
    penalty = float(structure.wall_penalties(fit.model.layout, fit.prior.shape)[wall])
    if fit.prior.stated_walls(fit.model.layout)[wall]:
        evidence = max(float(fit.wall_evidence[wall]), 0.0)
        heard = evidence > CONFIRMING
        return Surface(fit, wall, STATED, distance, angle, evidence, 0.0, "", heard)
    reason = "" if belief.probability >= ASSERTED else belief.doubt
    if not reason and (distance > VAGUEST_DISTANCE or wall_sigmas(fit)[1][wall] > VAGUEST_ANGLE):
        reason = "Its echoes do not fix its distance and direction well enough."
    if not reason and fit.wall_evidence[wall] < penalty / 2:
        reason = "It must be there to end another wall, but it was not heard itself."
    evidence = min(penalty - side.absent, float(fit.wall_evidence[wall]))
    return Surface(fit, wall, belief.probability, belief.sigma, angle, evidence, penalty, reason)


def _panel(other: Other, belief: Belief, wall: Surface) -> Surface:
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
        other.fit, last, belief.probability_of(other.odds), distances[last], angles[last],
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
