"""Put each source at one of its possible places: a chosen one, or the best for a room's echoes."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats, norms
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.paths import trace_paths
from roomgeom.geometry.planes import mirror
from roomgeom.walls.model import Model
from roomgeom.walls.propose.scan import Scanner
from roomgeom.walls.propose.sources import IMPLAUSIBLE, STEP, Places
from roomgeom.walls.score.posterior import Posterior
from roomgeom.walls.survey import WRONG

SAME_LATENCY = 0.2  # m: sources whose latencies seem to agree this well share one
CONE_STRIDE = 12  # a cone holds too many places: all near ones are tried, and one in so many others


def placed(posterior: Posterior, places: list[Places], rows: list[int], one_latency: bool) -> Model:
    """The model without walls in which each source has one of its places."""
    chosen = [own[np.array(row)] for own, row in zip(places, rows, strict=True)]
    points, departures, delays = (
        np.array([getattr(place, name) for place in chosen])
        for name in ("points", "departures", "delays")
    )
    microphones, held = posterior.prior.microphones, posterior.prior.microphone_sigma == 0
    if held:
        delays = np.zeros_like(delays)
    return Model(Layout(), points, microphones, departures, 1.0, delays, one_latency, held)


def with_sources_at(posterior: Posterior, model: Model, points: Floats) -> Model:
    """Move the sources to some points, and time each by its direct sound. NaN leaves one alone."""
    sources, departures, delays = model.sources.copy(), model.departures.copy(), model.delays.copy()
    for source in np.flatnonzero(np.isfinite(points[:, 0])):
        zeros = posterior.peaks.direct[source] - norms(points[source] - model.microphones)
        sources[source], departures[source] = points[source], np.nanmedian(zeros)
        errors = np.nan_to_num(zeros - departures[source])
        if posterior.prior.separate_timing:
            delays[source] = errors
        elif not model.holds_places:
            delays[source] = np.where(np.abs(errors) < WRONG, errors / 2, 0.0)
    return replace(model, sources=sources, departures=departures, delays=delays, one_latency=False)


def with_sources_placed(
    scanner: Scanner, places: list[Places], model: Model, which: Iterable[int]
) -> Model:
    """Move some sources to the best of their possible places, given a model's walls."""
    layout, posterior = model.layout, scanner.posterior
    walls = trace_paths(layout, np.full((1, 3), 1e-3), np.zeros((1, 3)), 2).walls[1:, :2]
    planes = np.vstack([layout.planes, np.zeros(4)])  # the last is no wall, and mirrors nothing
    # Mirroring is affine, so the images of the origin and of the axes give all the others.
    corners: Floats = np.vstack([np.zeros(3), np.eye(3)])[:, None]
    for step in range(2):
        corners = mirror(corners, planes[walls[:, step], :3], planes[walls[:, step], 3])
    origin, axes = corners[0].ravel(), corners[1:].reshape(3, -1)

    sources, zeros, departures = model.sources.copy(), model.zeros, model.departures.copy()
    least_move = 0.0 if posterior.peaks.has_directions else 1.5 * STEP
    for source in which if len(walls) else ():
        own = places[source]
        if posterior.peaks.has_directions:
            nearby = np.abs(own.departures - departures[source]) < 2 * STEP
            own = own[nearby | (np.arange(len(nearby)) % CONE_STRIDE == 0)]
        present = np.linalg.norm(own.points - sources[source], axis=1).argmin()
        own = Places(
            np.vstack([sources[source], own.points]),
            np.r_[departures[source], own.departures],
            np.r_[0, own.latencies],
            np.vstack([model.delays[source], own.delays]),
            np.r_[own.costs[present], own.costs],
        )
        own = own[layout.depth(own.points) < 0]
        if not len(own.costs):
            continue
        images = (own.points @ (axes - origin) + origin).reshape(len(own.costs), -1, 3)
        gains = scanner.image_gains(model, source, own.zeros, images, (walls >= 0).sum(axis=1))
        shares_latency = np.abs(own.departures - departures[source]) < STEP
        straying = IMPLAUSIBLE * (model.one_latency and len(sources) > 1) * ~shares_latency
        best = int(np.argmax(gains.sum(axis=1) - own.costs - straying))
        if np.linalg.norm(own.points[best] - sources[source]) > least_move:
            sources[source], departures[source] = own.points[best], own.departures[best]
            zeros[source] = own.zeros[best]
    spread = np.ptp(departures + posterior.peaks.speed * posterior.peaks.epochs)
    return replace(
        model,
        sources=sources,
        departures=departures,
        delays=model.delays if model.holds_places else zeros - departures[:, None],
        one_latency=bool(spread < SAME_LATENCY) or posterior.prior.departures is not None,
    )
