"""Which channels disagree with the room that the others describe."""

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.survey import WRONG

# A microphone is misplaced if it hears less than this share of what the typical one does: of the
# echoes, if its direct sound is wrong as well, or otherwise of echoes that the others all hear.
SUSPECT_SHARE, DEAF_SHARE = 0.6, 0.25
CLEAR_ECHOES = 0.6  # the typical microphone's share of early echoes, in a room that is clear
FEWEST_TESTS = 8  # echoes by which to judge a microphone


def direct_errors(fit: Fit) -> Floats:
    """(sources, microphones): how much later than the straight path each first arrival is."""
    model = fit.model
    straight = np.linalg.norm(model.sources[:, None] - model.microphones, axis=-1)
    return fit.posterior.peaks.direct - model.zeros - model.slowness * straight


def misplaced_microphones(fit: Fit) -> Booleans:
    """Microphones whose arrivals contradict their stated position.

    One whose direct path is blocked hears it late too, but still hears the echoes on time.
    """
    match, heard = fit.match, fit.posterior.peaks.heard
    count, paths = heard.shape[1], match.paths
    early = (paths.orders > 0) & (paths.orders < 3) & heard[paths.sources, paths.microphones]
    tests = np.bincount(paths.microphones[early], minlength=count)
    shares = np.bincount(paths.microphones, early * match.probabilities, count) / (tests + 1e-9)
    wrong = 2 * np.sum(np.abs(direct_errors(fit)) > WRONG, axis=0) > heard.sum(axis=0)
    judged = tests >= FEWEST_TESTS
    if not judged.any():
        return np.asarray(wrong)
    typical = np.median(shares[judged])
    deaf = judged & (typical > CLEAR_ECHOES) & (shares < DEAF_SHARE * typical)
    return np.asarray(deaf | (wrong & (shares < SUSPECT_SHARE * typical)))


def swapped_pair(fit: Fit) -> tuple[int, int] | None:
    """A misplaced microphone and another, if each hears the direct sounds as the other should.

    A few microphones alone can hide a swap in a wrong place for the source. The echoes cannot.
    """
    model, stated = fit.model, fit.prior.microphones
    straight = np.linalg.norm(model.sources[:, None] - stated, axis=-1)
    flights = fit.posterior.peaks.direct - model.departures[:, None]
    misfits = np.nan_to_num(np.abs(flights[:, :, None] - model.slowness * straight[:, None]))
    misfits = np.maximum(misfits.max(axis=0), misfits.max(axis=0).T)
    np.fill_diagonal(misfits, np.inf)
    misfits[~misplaced_microphones(fit)] = np.inf
    first, second = np.unravel_index(misfits.argmin(), misfits.shape)
    return (int(first), int(second)) if misfits[first, second] < WRONG else None
