"""The other readings of each wall of a room: none at all, or a wall somewhere else."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Booleans, Floats, unit
from roomgeom.walls.fit.furniture import (
    DEEPEST_FURNITURE,
    DEEPEST_RECESS,
    FAINT_WALL,
    beyond_panel,
    over_furniture,
    panel_gain,
)
from roomgeom.walls.fit.gauss_newton import fit_model
from roomgeom.walls.fit.noise import refit_noise
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.prior.structure import OPPOSITE, carries_array
from roomgeom.walls.propose.flat import DEEPEST_LAYER, flat_normal, folded_rooms
from roomgeom.walls.propose.moves import is_allowed, with_wall_at
from roomgeom.walls.propose.planes import behind_furniture, other_offsets
from roomgeom.walls.propose.scan import Scanner
from roomgeom.walls.search.climb import SLACK
from roomgeom.walls.search.population import same_room

OTHER_OFFSETS = 3  # that are fitted in place of each wall
MOST_REPLACEMENTS, CLEARLY_BETTER = 2, 1.0  # and the nats by which one must win
SAME_PLANE = 0.04  # m: a fit that ends this near to another is no other reading
# Loudspeakers face the array more often than not, and send little backwards. So of two readings of
# one echo, a second bounce is likelier than a first one from behind, by so many nats.
BACK_TO_THE_WALL, BEHIND = 10.0, np.cos(np.radians(60.0))
HIDDEN_WALL = 5.0  # nats that a wall behind furniture needs, from bounces above it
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

    `stated` is the part of `absent` that comes from what the user stated.
    """

    absent: float
    stated: float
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
    return int(behind and np.any(np.abs(gaps) < DEEPEST_LAYER))


def _side(scanner: Scanner, fit: Fit, wall: int) -> Side:
    posterior, prior, layout = fit.posterior, fit.prior, fit.model.layout
    bare = replace(fit.model, layout=layout.without(wall))
    if not is_allowed(bare, prior.shape):  # half a corner would cut the room in two
        bare = replace(fit.model, layout=layout.without(layout.solid_of(wall)))
    bare_score = fit_model(posterior, bare, fit.noise, rounds=2).score
    absent = bare_score - fit.score
    others: list[Other] = []
    for plane in _other_planes(scanner, fit, wall):
        model = with_wall_at(fit.model, wall, plane)
        rival = fit_model(posterior, model, fit.noise, new_walls=1, slack=SLACK, rounds=3)
        known = np.array([layout.offsets[wall], *(other.offset for other in others)])
        fresh = np.abs(known - rival.model.layout.offsets[-1]).min() > SAME_PLANE
        if fresh and is_allowed(rival.model, prior.shape):
            ours = _Reading(fit, wall, fit.score - bare_score)
            theirs = _Reading(rival, len(layout) - 1, rival.score - bare_score)
            if ours.sounds_like(theirs):  # whole rooms settle that, and the evidence is shared
                absent = min(absent, -theirs.gain)
            else:
                others.append(_compared(ours, theirs))
    return Side(absent, prior.stated_penalty(layout) - prior.stated_penalty(bare.layout), others)


def _other_planes(scanner: Scanner, fit: Fit, wall: int) -> Floats:
    layout = fit.model.layout
    stated = fit.prior.stated_planes(layout) if fit.prior.plan else np.empty((0, 4))
    is_low = beyond_panel(fit, wall) < FAINT_WALL
    return np.vstack(
        [
            stated[stated[:, :3] @ layout.normals[wall] > OPPOSITE],
            other_offsets(scanner, fit, wall, 0 if fit.explains_all else OTHER_OFFSETS),
            _nearer_wall(fit, wall),
            behind_furniture(scanner, fit, wall) if is_low else np.empty((0, 4)),
        ]
    )


def _compared(ours: "_Reading", theirs: "_Reading") -> Other:
    """Two rooms that differ by one wall. Each may account for some of the other's echoes.

    Near its wall, the other plane may be furniture or a window. Far behind it, the other's images
    may be its own, of a higher order than is scored.
    """
    near, far = sorted((ours, theirs), key=lambda reading: reading.offset)
    panels = ours.as_panel(theirs), theirs.as_panel(ours)
    nearer = near.fit.score - far.fit.score
    is_second = _is_second_bounce(far.fit, far.wall, near.fit, near.wall)
    if far.offset - near.offset > DEEPEST_RECESS:
        # A plane that is itself in doubt explains nothing away. And the nearer wall has more
        # images of higher order, which would be silent as its others are.
        late = min(far.as_late_bounces(near), 2 * max(near.gain, 0))
        # Behind loudspeakers that are known to face the array, that silence is expected.
        is_excused = is_second and near.fit.prior.facing
        nearer += late * (1 if is_excused else min(near.heard_share / far.heard_share, 1) ** 2)
    sign = 1 if near is theirs else -1
    nearer += BACK_TO_THE_WALL * is_second + sign * (panels[0] - panels[1])
    if DEEPEST_RECESS < far.offset - near.offset < DEEPEST_FURNITURE:
        # The nearer may be a wardrobe that hides all but the top of the other.
        top = over_furniture(far.fit, far.wall) - beyond_panel(near.fit, near.wall)
        nearer = min(nearer, HIDDEN_WALL - top) if top > HIDDEN_WALL else nearer
    return Other(theirs.fit, float(sign * nearer), panels[1])


@dataclass(frozen=True, eq=False)
class _Reading:
    """A wall of a room, and what it adds to the room that has none on that side."""

    fit: Fit
    wall: int
    gain: float

    @property
    def offset(self) -> float:
        return float(self.fit.model.layout.offsets[self.wall])

    @property
    def heard_share(self) -> float:
        """Of the wall's images that no other echo hides."""
        match = self.fit.match
        tested = match.per_image(1.0 * (match.backgrounds > 0)) > match.counts / 2
        touching = self.fit.touches[:, self.wall] & tested
        return float((match.audible[touching].sum() + 1e-3) / (touching.sum() + 1))

    def own_images(self, other: "_Reading") -> Booleans:
        """Those of the wall, but for the ones whose peaks the other room explains too."""
        match = self.fit.match
        shared = match.per_image(1.0 * (match.confident & other.fit.explained()[match.peaks]))
        heard = match.per_image(1.0 * match.confident)
        return np.asarray(self.fit.touches[:, self.wall] & (2 * shared <= heard))

    def sounds_like(self, other: "_Reading") -> bool:
        """Whether a flat array hears them alike: it lies on one, or one is the other folded."""
        near, far = sorted((self, other), key=lambda reading: reading.offset)
        normal = flat_normal(self.fit.prior.microphones)
        if normal is None:
            return False
        if carries_array(near.fit.model)[near.wall]:
            return True
        rooms = folded_rooms(far.fit.posterior, far.fit.model, normal)
        return any(same_room(room, near.fit.model) for room in rooms)

    def as_panel(self, other: "_Reading") -> float:
        """What this plane would add to the other room, as furniture or a window."""
        if not -DEEPEST_FURNITURE < self.offset - other.offset < DEEPEST_RECESS:
            return 0.0
        return panel_gain(self.fit, self.wall, self.own_images(other), most=self.gain)

    def as_late_bounces(self, other: "_Reading") -> float:
        """The wall's evidence that the other room would explain by more bounces."""
        fit, own = self.fit, self.own_images(other)
        paths, leads = fit.match.paths, fit.match.leads
        images = fit.model.microphones[paths.microphones[leads]]
        images = images + paths.directions[leads] * paths.lengths[leads, None]
        origins = other.fit.model.layout.fold(np.zeros(3), images)
        astray = np.linalg.norm(origins - other.fit.model.sources[paths.sources[leads]], axis=1)
        folded = own & (astray < FOLDED * paths.lengths[leads])
        return float(np.maximum(fit.evidence[folded], 0).sum())
