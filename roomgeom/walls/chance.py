"""Assert a wall only when its evidence beats what chance achieves on the same data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.geometry.planes import sphere_directions
from roomgeom.sorting.multilateration import array_radius
from roomgeom.walls import structure
from roomgeom.walls.fit import Fit, judge, settle
from roomgeom.walls.model import Model
from roomgeom.walls.proposals import gather, propose, tolerance
from roomgeom.walls.shadows import nearer_offsets

# Furniture makes real images too. So however clear one image is, it counts for no more than the
# odds against a stray one: enough for a wall that lines up with others, not for a tilted one.
LONE_IMAGE = 18.0  # nats
# Sources within this many metres light up the same furniture, which passes for a plane at an odd
# angle. For such a plane their images count as one.
SAME_SPOT = 0.7
STRAY_ANGLE_PRICE = 5.0  # nats for each free angle, at which strays are found and walls seldom are
# The clearer a room's echoes, the clearer its unmodelled ones, so the bar for a wall at a free
# angle also rises by this share of the best wall's evidence.
STRAY_SHARE = 0.04
SHADOW_PRICE = 3.0  # nats where a shadow could lie: about one such wall in twenty is one
BARE_SHARE = 0.9  # of the echoes' energy: if walls explain this much, there is no furniture
DECOYS = 4  # scrambled copies of the data
DECOY_PLANES = 3  # the best of each are fitted as walls
SCRAMBLE = 0.6  # m: the most that a decoy's peaks are delayed
NEIGHBOURS = 0.2  # of the array's radius
SAFETY = 2.0  # nats above the best decoy: seven times rarer again
BEYOND_DOUBT = 60.0  # nats: with every wall this far above its price, one decoy is enough


@dataclass(frozen=True, eq=False)
class Verdict:
    """Each wall's evidence, and the bar that it must clear, in nats."""

    evidence: Floats
    bars: Floats


def _wall_evidence(fit: Fit, most: float) -> Floats:
    """What each wall adds to the match, with its best image held to `most` nats."""
    match, layout = fit.match, fit.model.layout
    evidence, paths = np.zeros(len(layout)), match.paths
    spots = _groups(fit.model.sources, SAME_SPOT)[paths.sources[match.leads]]
    _, images = np.unique(np.c_[spots, paths.walls[match.leads]], axis=0, return_inverse=True)
    tilted = structure.free_angles(layout.normals, fit.problem.shape) > 0.5
    for wall in range(len(layout)):
        own = match.evidence * paths.touching(wall)[match.leads]
        own = np.bincount(images, own).astype(float) if tilted[wall] else own
        without, _ = judge(fit.problem, replace(fit.model, layout=layout.without(wall)), fit.noise)
        excess = max(own.max(initial=0) - most, 0)
        # Both, since a wall gets no credit for echoes that others explain, or for hiding any.
        evidence[wall] = min(own.sum(), match.total - without.total) - excess
    return evidence


def _is_bare(fit: Fit) -> bool:
    """Whether the walls surround the array and explain all that is loud, so that nothing strays."""
    peaks, normals = fit.problem.peaks, fit.model.layout.normals
    energy = peaks.amplitudes**2
    energy[peaks.starts[:-1][peaks.heard.ravel()]] = 0  # the direct sound
    surrounded = (normals @ sphere_directions(200).T).max(axis=0, initial=-1).min() > 0
    return bool(surrounded and energy[fit.explained].sum() > BARE_SHARE * energy.sum())


def weigh_walls(fit: Fit, luck: float) -> Verdict:
    """Compare each wall with its bar."""
    bare = _is_bare(fit)
    evidence = _wall_evidence(fit, np.inf if bare else LONE_IMAGE)
    return Verdict(evidence, bars(fit.model, evidence, fit.problem.shape, bare=bare) + luck)


def bars(model: Model, evidence: Floats, shape: str, *, bare: bool = False) -> Floats:
    """Each wall's price, raised by what real sounds other than a wall's echoes could achieve."""
    layout = model.layout
    angles = np.array(
        [_unvouched_angles(layout.normals, evidence, w, shape) for w in range(len(layout))]
    )
    loudest = evidence.max(initial=0)
    strays = (not bare) * STRAY_ANGLE_PRICE * angles + STRAY_SHARE * loudest * np.minimum(angles, 1)
    shadows = SHADOW_PRICE * np.isfinite(nearer_offsets(model)).any(axis=0)
    return structure.prices(layout, shape, angles) + strays + shadows


def _unvouched_angles(normals: Floats, evidence: Floats, wall: int, shape: str) -> float:
    """Two strays may line up, so it takes a stronger wall, or two others, to vouch for an angle."""

    def given(others: Booleans) -> float:
        return float(structure.free_angles(np.vstack([normals[others], normals[wall]]), shape)[-1])

    index = np.arange(len(normals))
    stronger = (evidence > evidence[wall]) | ((evidence == evidence[wall]) & (index < wall))
    weaker = index[~stronger & (index != wall)]
    return max(given((index != wall) & (index != absent)) for absent in [wall, *weaker])


def measure_luck(fit: Fit) -> float:
    """By how much the best wall in scrambled data exceeds its price, plus a margin."""
    verdict = weigh_walls(fit, 0.0)
    count = DECOYS if np.any(verdict.evidence - verdict.bars < BEYOND_DOUBT) else 1
    rng = np.random.default_rng(0)
    margins = [margin for _ in range(count) for margin in _margins(_decoy(fit, rng))]
    return max([0.0, *margins]) + SAFETY


def _decoy(fit: Fit, rng: np.random.Generator) -> Fit:
    """Shift the unexplained peaks of the channels against each other.

    Close neighbours are shifted alike, so that they go on agreeing as they do on real strays.
    """
    peaks, model = fit.problem.peaks, fit.model
    reach = NEIGHBOURS * array_radius(model.microphones)
    groups = np.ix_(_groups(model.sources, reach), _groups(model.microphones, reach))
    shifts = rng.uniform(0, SCRAMBLE, model.delays.shape)[groups].ravel()
    channels = np.repeat(np.arange(len(shifts)), np.diff(peaks.starts))
    ranges = peaks.ranges + np.where(fit.explained, 0, shifts[channels])
    order = np.lexsort((ranges, channels))
    scrambled = replace(
        peaks,
        ranges=ranges[order],
        weights=peaks.weights[order],
        amplitudes=peaks.amplitudes[order],
    )
    return settle(replace(fit.problem, peaks=scrambled), model, fit.noise, rounds=1)


def _groups(points: Floats, reach: float) -> Integers:
    """For each point, the first of some that are within `reach` of each other."""
    return np.asarray((np.linalg.norm(points[:, None] - points, axis=-1) < reach).argmax(axis=1))


def _margins(decoy: Fit) -> Iterator[float]:
    """The margins of the best planes, each free of the true walls that would hide it."""
    layout, match, peaks = decoy.model.layout, decoy.match, decoy.problem.peaks
    for plane in propose(decoy, gather(decoy), DECOY_PLANES):
        rivals = layout.rivals(plane[:3])
        # Their echoes go with them, or the plane would be a true wall after all.
        weights = peaks.weights.copy()
        weights[match.peaks[match.confident & np.isin(match.paths.walls, rivals).any(axis=1)]] = 0
        problem = replace(decoy.problem, peaks=replace(peaks, weights=weights))
        model = replace(decoy.model, layout=layout.without(rivals).with_wall(plane))
        trial = settle(problem, model, decoy.noise, new_walls=1, slack=tolerance(decoy))
        if np.all(trial.model.layout.offsets[-1] > trial.model.sources @ plane[:3]):
            verdict = weigh_walls(trial, 0.0)
            yield float(verdict.evidence[-1] - verdict.bars[-1])
