"""Match the paths that a model predicts to the peaks that were heard, and score the match."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.compiled import kernel
from roomgeom.echoes.peaks import Peaks, best_peak
from roomgeom.geometry.paths import Paths
from roomgeom.walls.audibility import audible_evidence, weigh_images
from roomgeom.walls.model import Model, Noise

# Beyond this path length, in metres, evidence is discounted. Late peaks are mostly images of
# higher order than are modelled, and their regular lattice would flatter a distant plane.
CROWDED = 20.0
CONFIDENT = 0.5  # the probability above which a peak counts as explained by its path
ORDER_HANDICAP = 0.5  # of two paths that want one peak, each further bounce halves the claim


@dataclass(frozen=True, eq=False)
class Match:
    """How each path fared.

    Attributes
    ----------
    peaks : (paths,) array of int
        The peak that the path explains, or -1. No two paths explain the same peak.
    errors : (paths,) array
        That peak's range, less the predicted one.
    probabilities : (paths,) array
        That the peak is this path's echo.
    weights : (paths,) array
        What the error counts for in a fit: at most one.
    independence : (paths,) array
        The share of a witness that the path's channel is worth.
    leads : (images,) array of int
        The first of each image source's paths, which follow each other.
    evidence : (images,) array
        Each image's log likelihood ratio against chance.
    total : float
        The evidence of the whole match.
    """

    paths: Paths
    peaks: Integers
    errors: Floats
    probabilities: Floats
    weights: Floats
    independence: Floats
    leads: Integers
    evidence: Floats
    total: float

    @property
    def confident(self) -> Booleans:
        """Which paths were heard."""
        return self.probabilities > CONFIDENT

    def evidence_of(self, wall: int) -> Floats:
        """The evidence of the images that involve a wall."""
        return self.evidence[(self.paths.walls[self.leads] == wall).any(axis=1)]


def uncrowded(lengths: Floats) -> Floats:
    """The share of its evidence that a path of some length keeps."""
    return 1 / (1 + (lengths / CROWDED) ** 2)


def independence(points: Floats, sigma: float) -> Floats:
    """What each microphone or source is worth as a witness, from zero to one.

    Two of them at a distance d hear a stray wave at delays that differ uniformly within d, so
    their evidence correlates by about sqrt(pi) * sigma / d.
    """
    squared = np.sum((points[:, None] - points) ** 2, axis=-1)
    return 1 / np.sum(1 / np.sqrt(1 + squared / (np.pi * sigma**2)), axis=1)


def match_paths(
    peaks: Peaks, model: Model, noise: Noise, paths: Paths, variances: Floats | float = 0.0
) -> Match:
    """Give each path its likeliest peak. `variances` widen the search where the model is unsure."""
    channels = paths.sources * len(model.microphones) + paths.microphones
    predicted = model.zeros.ravel()[channels] + model.slowness * paths.lengths
    tested = peaks.heard.ravel()[channels] & (predicted < peaks.ends[paths.sources])
    chosen, (core, tail, heard, tight) = np.empty(len(paths), np.int64), np.empty((4, len(paths)))
    _assign(
        peaks.ranges, peaks.weights, peaks.starts, channels, predicted,
        np.sqrt(noise.timing[paths.orders] ** 2 + variances), ORDER_HANDICAP**paths.orders,
        chosen, core, tail, tested,
    )  # fmt: skip

    by_microphone = noise.microphone_shares[paths.microphones]
    by_source = noise.source_shares[paths.sources]
    leads = np.flatnonzero(np.diff(paths.images, prepend=-1))
    bounds = np.append(leads, len(paths))
    evidence, audible, price = weigh_images(
        paths.walls[leads],
        paths.orders[leads],
        audible_evidence(bounds, core, tail, by_microphone * tested, heard, tight),
        by_source[leads] * uncrowded(paths.lengths[leads]),
        len(model.layout),
    )
    audible = np.repeat(audible, np.diff(bounds))
    independent = by_microphone * by_source
    return Match(
        paths,
        chosen,
        np.where(chosen >= 0, peaks.ranges[chosen] - predicted, 0.0),
        audible * heard,
        audible * tight * independent,
        independent,
        leads,
        evidence,
        float(evidence.sum() - price),
    )


@kernel
def _assign(
    ranges: Floats, weights: Floats, starts: Integers, channels: Integers, predicted: Floats,
    sigmas: Floats, claims: Floats, chosen: Integers, core: Floats, tail: Floats, tested: Booleans,
) -> None:  # fmt: skip
    """Each peak goes to the path that it supports most. A path that loses is hidden, not absent."""
    owners = np.full(len(ranges), -1, np.int32)
    for path in range(len(channels)):
        start, stop = starts[channels[path]], starts[channels[path] + 1]
        peak, core[path], tail[path] = best_peak(
            ranges, weights, start, stop, predicted[path], sigmas[path]
        )
        chosen[path] = peak
        if peak < 0:
            continue
        loser, claim = np.int64(owners[peak]), claims[path] * (core[path] + tail[path])
        if loser >= 0 and claims[loser] * (core[loser] + tail[loser]) >= claim:
            loser = np.int64(path)
        else:
            owners[peak] = path
        if loser >= 0:
            if core[loser] + tail[loser] > 1:
                tested[loser] = False
            chosen[loser], core[loser], tail[loser] = -1, 0.0, 0.0
