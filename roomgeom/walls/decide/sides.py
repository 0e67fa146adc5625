"""The other readings of each wall of a room: none at all, or a wall somewhere else."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.walls.fit.furniture import DEEPEST_FURNITURE, DEEPEST_RECESS, panel_gain
from roomgeom.walls.fit.gauss_newton import fit_model
from roomgeom.walls.fit.noise import refit_noise
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.prior.taped import OPPOSITE
from roomgeom.walls.propose.moves import is_allowed, with_wall_at
from roomgeom.walls.propose.planes import other_offsets
from roomgeom.walls.propose.scan import Scanner
from roomgeom.walls.search.climb import SLACK

OTHER_OFFSETS = 3  # that are fitted in place of each wall
MOST_REPLACEMENTS, CLEARLY_BETTER = 2, 1.0  # and the nats by which one must win
SAME_PLANE = 0.04  # m: a fit that ends this near to another is no other reading
# Loudspeakers face the array more often than not, and send little backwards. So of two readings of
# one echo, a second bounce is likelier than a first one from behind, by so many nats.
BACK_TO_THE_WALL, BEHIND = 7.0, np.cos(np.radians(60.0))
FOLDED = 0.025  # of its distance: an image this near to one of higher order is that one


@dataclass(frozen=True, eq=False)
class Other:
    """A room whose last wall replaces one of another, and the log odds that it is the right one.

    `panel` is what that wall would add to the other room, as furniture or a window.
    """

    fit: Fit
    odds: float
    panel: float

    @property
    def offset(self) -> float:
        """Of that wall."""
        return float(self.fit.model.layout.offsets[-1])


@dataclass(frozen=True, eq=False)
class Side:
    """The readings of one wall, as log likelihood ratios against the wall as it stands.

    `untaped` is the part of `absent` that comes from what the user taped.
    """

    absent: float
    untaped: float
    others: list[Other]


def weigh_sides(scanner: Scanner, fit: Fit) -> tuple[Fit, list[Side], list[int]]:
    """The readings of each wall. A wall that has a clearly better one is first replaced by it.

    Also returns, for each wall, which of the given fit's walls it is or replaces.
    """
    origins = list(range(len(fit.model.layout)))
    for remaining in reversed(range(MOST_REPLACEMENTS + 1)):
        sides = [_side(scanner, fit, wall) for wall in range(len(origins))]
        better = [
            (wall, other)
            for wall, side in enumerate(sides)
            for other in side.others
            if other.odds > CLEARLY_BETTER
        ]
        if not better or not remaining:
            break
        wall, other = max(better, key=lambda pair: pair[1].odds)
        fit = refit_noise(other.fit)
        origins.append(origins.pop(wall))
    return fit, sides, origins


def _nearer_wall(fit: Fit, wall: int) -> Floats:
    """The plane, if any, of which a wall may be a second-order image.

    The wall behind a loudspeaker gives no first echo. It is heard by way of the opposite one, and
    so seems to lie further out, by that source's distance from the opposite one.
    """
    layout, paths = fit.model.layout, fit.match.paths
    evidence = np.bincount(paths.sources[fit.match.leads], fit.evidence * fit.touches[:, wall])
    opposite = layout.rivals(-layout.normals[wall])
    gaps = (
        layout.offsets[opposite] - layout.normals[opposite] @ fit.model.sources[evidence.argmax()]
    )
    planes = layout.planes[wall] - np.outer(gaps, [0, 0, 0, 1])
    return np.asarray(planes[planes[:, 3] > (fit.model.occupied @ layout.normals[wall]).max()])


def _is_second_bounce(fit: Fit, wall: int, rival: Fit, rival_wall: int) -> int:
    """One if a wall lies behind the sources, where a rival's wall would put an image of itself."""
    behind = unit(fit.model.sources.mean(axis=0)) @ fit.model.layout.normals[wall] > BEHIND
    gaps = _nearer_wall(fit, wall)[:, 3] - rival.model.layout.offsets[rival_wall]
    return int(behind and np.any(np.abs(gaps) < 2 * SAME_PLANE))


def _side(scanner: Scanner, fit: Fit, wall: int) -> Side:
    posterior, layout = fit.posterior, fit.model.layout
    bare = replace(fit.model, layout=layout.without(wall))
    if not is_allowed(bare, posterior.prior.shape):  # half a corner would cut the room in two
        bare = replace(fit.model, layout=layout.without(layout.solid_of(wall)))
    absent = fit_model(posterior, bare, fit.noise, rounds=2).score - fit.score
    others: list[Other] = []
    planes = other_offsets(scanner, fit, wall, 0 if fit.explains_all else OTHER_OFFSETS)
    stated = fit.prior.stated_planes(layout) if fit.prior.plan else np.empty((0, 4))
    stated = stated[stated[:, :3] @ layout.normals[wall] > OPPOSITE]
    for plane in (*stated, *planes, *_nearer_wall(fit, wall)):
        model = with_wall_at(fit.model, wall, plane)
        rival = fit_model(posterior, model, fit.noise, new_walls=1, slack=SLACK, rounds=3)
        known = np.array([layout.offsets[wall], *(other.offset for other in others)])
        fresh = np.abs(known - rival.model.layout.offsets[-1]).min() > SAME_PLANE
        if fresh and is_allowed(rival.model, posterior.prior.shape):
            odds, last = rival.score - fit.score, len(layout) - 1
            ours = _explained_anyway(fit, wall, rival, last, -absent, odds - absent)
            theirs = _explained_anyway(rival, last, fit, wall, odds - absent, -absent)
            odds += BACK_TO_THE_WALL * (
                _is_second_bounce(fit, wall, rival, last)
                - _is_second_bounce(rival, last, fit, wall)
            )
            near = rival.model.layout.offsets[-1] < layout.offsets[wall] + DEEPEST_RECESS
            others.append(Other(rival, odds + ours - theirs, theirs * near))
    return Side(
        absent, fit.prior.stated_penalty(layout) - fit.prior.stated_penalty(bare.layout), others
    )


def _explained_anyway(
    fit: Fit, wall: int, rival: Fit, rival_wall: int, gain: float, rival_gain: float
) -> float:
    """The evidence of a wall that a rival room's score lacks, though that room can account for it.

    Near the rival's wall, the plane may be furniture or a window. Far behind it, its images may be
    the rival's own, of a higher order than is scored. The gains are what each plane adds to
    the room with neither.
    """
    match = fit.match
    shared = match.per_image(1.0 * (match.confident & rival.explained()[match.peaks]))
    own = fit.touches[:, wall] & (2 * shared <= match.per_image(1.0 * match.confident))
    behind = fit.model.layout.offsets[wall] - rival.model.layout.offsets[rival_wall]
    if behind < DEEPEST_RECESS:
        return panel_gain(fit, wall, own, most=gain) if -behind < DEEPEST_FURNITURE else 0.0
    paths, leads = match.paths, match.leads
    images = fit.model.microphones[paths.microphones[leads]]
    images = images + paths.directions[leads] * paths.lengths[leads, None]
    origins = rival.model.layout.fold(np.zeros(3), images)
    astray = np.linalg.norm(origins - rival.model.sources[paths.sources[leads]], axis=1)
    folded = own & (astray < FOLDED * paths.lengths[leads])
    # A plane that is itself in doubt explains nothing away.
    evidence = min(np.maximum(fit.evidence[folded], 0).sum(), 2 * max(rival_gain, 0))
    # The nearer wall has more images of higher order, which would be silent as its others are.
    return float(evidence * min(_heard_share(rival, rival_wall) / _heard_share(fit, wall), 1) ** 2)


def _heard_share(fit: Fit, wall: int) -> float:
    touching = fit.touches[:, wall]
    return float((fit.match.audible[touching].sum() + 1e-3) / (touching.sum() + 1))
