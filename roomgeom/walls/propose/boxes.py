"""Complete sections to boxes, by scanning every heading for four walls."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.layout import Layout
from roomgeom.numerics.parallel import parallel_map
from roomgeom.walls.model import Model
from roomgeom.walls.prior import structure
from roomgeom.walls.prior.heights import height_penalty, standing_penalty
from roomgeom.walls.propose.scan import Scanner
from roomgeom.walls.propose.sections import BIN, Proposal

FARTHEST_SIDE = 9.0  # m from the array
HEADINGS = 90  # in a quarter turn
HEADINGS_PER_SECTION = 3
FAINTEST = 3.0  # nats: a side with less evidence is left open


def propose_boxes(scanner: Scanner, sections: list[Proposal]) -> list[Proposal]:
    """Complete some sections to boxes, best first. Some of their sides may be open."""
    by_section = parallel_map(lambda section: list(_boxes(scanner, section)), sections)
    return sorted((box for boxes in by_section for box in boxes), key=lambda box: -box.score)


def level_normals(turns: Floats) -> Floats:
    """The normals of upright planes with these headings."""
    return np.stack([np.cos(turns), np.sin(turns), np.zeros_like(turns)], axis=-1)


def _boxes(scanner: Scanner, section: Proposal) -> Iterator[Proposal]:
    """Complete a section at the headings whose first echoes are the best."""
    model = section.model
    normals = level_normals(np.arange(4 * HEADINGS) * np.pi / 2 / HEADINGS)
    _, gains = _along(scanner, model, np.empty((0, 4)), normals)
    scores = np.maximum(gains.max(axis=1), FAINTEST).reshape(4, HEADINGS).sum(axis=0)
    for _ in range(HEADINGS_PER_SECTION):
        heading = int(scores.argmax())
        sides = normals[heading::HEADINGS][np.argsort(-gains.max(axis=1)[heading::HEADINGS])]
        yield _best_box(scanner, section, sides)
        scores[(heading + np.arange(-1, 2)) % HEADINGS] = -np.inf


def _along(scanner: Scanner, model: Model, known: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """Offsets and evidence of the planes with these normals that leave all inside the room."""
    firsts = np.maximum(
        (model.microphones @ normals.T).max(axis=0) - BIN,
        (model.sources @ normals.T).max(axis=0) + BIN,
    )
    firsts = BIN * np.round(firsts / BIN)
    count = max(round((FARTHEST_SIDE - firsts.min()) / BIN), 60)
    offsets = firsts[:, None] + BIN * np.arange(count)
    gains = scanner.plane_gains(model, known, normals, firsts, count)
    return offsets, gains - structure.remoteness(offsets)


def _best_box(scanner: Scanner, section: Proposal, sides: Floats) -> Proposal:
    """Move one side at a time to its best offset, counting second echoes with the others."""
    model, score = section.model, section.score
    planes = np.vstack([model.layout.planes, np.c_[sides, np.full(4, np.nan)]])
    for side in (2, 3, 4, 5, 2, 3, 4, 0, 1):
        known = np.isfinite(planes[:, 3]) & (np.arange(6) != side)
        offsets, gains = (a[0] for a in _along(scanner, model, planes[known], planes[[side], :3]))
        if side == 0:
            gains -= height_penalty(offsets, planes[1, 3]) + standing_penalty(
                offsets, model.sources[:, 2].mean()
            )
        elif side == 1:
            gains -= height_penalty(planes[0, 3], offsets)
        if np.isfinite(planes[side, 3]):
            score -= gains[np.abs(offsets - planes[side, 3]).argmin()] - FAINTEST * (side > 1)
        heard = gains.max() > FAINTEST
        planes[side, 3] = offsets[gains.argmax()] if heard else np.nan
        score += max(gains.max(), FAINTEST) - FAINTEST * (side > 1)
    planes = planes[np.isfinite(planes[:, 3])]
    layout = Layout(planes[:, :3], planes[:, 3], np.arange(len(planes)))
    return Proposal(replace(model, layout=layout), float(score))
