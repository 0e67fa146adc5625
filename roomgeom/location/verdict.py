"""Decide whether a response fits a room at all, and say what the answer is worth."""

from collections.abc import Sequence

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.geometry.solids import FLAT_ANGLE
from roomgeom.location.grid import Grid, search_grid
from roomgeom.location.observation import MISSTATED, Observation
from roomgeom.location.refine import Candidate
from roomgeom.location.result import Location, Place
from roomgeom.location.search import find_candidates, weigh_places, with_twins
from roomgeom.location.site import Site
from roomgeom.progress import Progress

TRIALS, RESCALED = 24, 8  # fits are slow, and the scan seldom ranks the winner any lower
# The null distribution of the best score comes from surrogate data: the same response, stretched as
# if from a room of another size. No stretch is so slight that the speed of sound could explain it.
STRETCHES = (0.88, 1.14, 0.8, 1.25, 0.84, 1.19, 0.76, 1.31)
SURROGATE_TRIALS, SURROGATE_RESCALED = 10, 2  # only the best score of each is needed
FEWEST_SURROGATES = 3
AMPLE = 20.0  # nats over the threshold, at which more surrogates would not change the verdict
# A maximum follows Gumbel's distribution, which exceeds its mean by this many standard deviations
# once in a hundred times. Both are estimated from few surrogates, so false alarms are a few times
# more frequent than that.
THRESHOLD_SIGMAS = 3.5
LEAST_SPREAD = 1.28  # nats: Gumbel's, for a log likelihood ratio; few surrogates may show less
# In a measured room, a wrong place scores higher than the surrogates do. So the threshold rises by
# this many nats, unless one place has this probability. Mirror twins tie, but clear it by far.
AMBIGUITY_MARGIN, CLEAR_WINNER = 5.0, 0.75
FAINT = 0.1  # of the best wall's evidence for each path: a wall with less has not been heard
FEWEST_PATHS = 4  # by way of a wall: the absence of fewer says nothing of it
MERGED = 0.05  # m: a wall this close to either end adds its echo to another pulse
VAGUE = 0.25  # m: a larger radius deserves a warning
ODD_SPEED_SIGMAS = 2.5  # a speed of sound this far from the one expected lies beyond the scan


def find_location(site: Site, observation: Observation, progress: Progress) -> Location:
    """Search the room for the unknown end of the path, and test the result against chance."""
    progress("searching the room", 0, 1)
    grid = search_grid(site)
    candidates = find_candidates(site, grid, observation, trials=TRIALS, rescaled=RESCALED)
    chance = _threshold(site, grid, observation, candidates[0].score, progress)
    believed, penalty = observation, 0.0
    if candidates[0].score < chance + AMPLE or _has_odd_speed(observation, candidates[0]):
        progress("trying another latency and speed of sound", 0, 1)
        others = find_candidates(
            site, grid, observation.doubted(), trials=TRIALS, rescaled=RESCALED
        )
        if others[0].score + np.log(observation.doubt) > candidates[0].score:
            believed, candidates, penalty = (
                observation.doubted(),
                others,
                -float(np.log(observation.doubt)),
            )
    candidates = with_twins(site, believed, candidates)
    best, evidence = candidates[0], candidates[0].score - penalty

    heard = _heard_walls(site, best)
    places = weigh_places(site, believed, candidates) if evidence > chance else []
    if site.audibility is not None and places and places[0].probability < CLEAR_WINNER:
        chance += AMBIGUITY_MARGIN
    if misfit := _misfit(site, evidence > chance, heard):
        guess = Place(best.point + site.origin, np.diag(np.full(3, np.inf)), np.inf, np.inf, 0.0)
        places, warnings = [guess], [misfit]
    else:
        warnings = _warnings(site, observation, best, heard, places)
    return Location(
        **vars(places[0]),
        alternatives=tuple(places[1:]),
        fits=misfit is None,
        evidence=evidence,
        chance=chance,
        echo_count=int(np.sum(best.match.confident & (best.match.paths.orders > 0))),
        latency=observation.seconds(best.model.departures[0]),
        speed_of_sound=observation.peaks.speed / best.model.slowness,
        warnings=(*site.warnings, *warnings),
    )


def _threshold(
    site: Site, grid: Grid, observation: Observation, score: float, progress: Progress
) -> float:
    """The score that a response like this one seldom reaches in a room that is not its own."""
    scores = []
    for done, stretch in enumerate(STRETCHES):
        progress("comparing with chance", done, len(STRETCHES))
        surrogate = (
            observation.stretched(stretch) if site.has_scale else observation.scrambled(seed=done)
        )
        found = find_candidates(
            site, grid, surrogate, trials=SURROGATE_TRIALS, rescaled=SURROGATE_RESCALED
        )
        scores.append(found[0].score)
        if len(scores) >= FEWEST_SURROGATES:
            threshold = np.mean(scores) + THRESHOLD_SIGMAS * np.maximum(
                np.std(scores, ddof=1), LEAST_SPREAD
            )
            if not np.mean(scores) < score < threshold + AMPLE:
                break
    return float(threshold)


def _heard_walls(site: Site, best: Candidate) -> Booleans:
    """Which walls echo where they should.

    Paths that also touch the opposite wall do not count: those of an even order stay the same
    when both walls, or both ends of the path, are shifted together.
    """
    normals, match = site.layout.normals, best.match
    meets = (match.paths.walls[match.leads, :, None] == np.arange(len(normals))).any(axis=1)
    touches = meets & ~(meets @ (normals @ normals.T < -np.cos(FLAT_ANGLE)))
    tested = ~np.isclose(best.evidence, 0, atol=0.01)  # not those hidden by another

    def per_path(images: Booleans) -> tuple[Floats, Floats]:
        counts = touches[images].sum(axis=0)
        return best.evidence[images] @ touches[images] / np.maximum(counts, FEWEST_PATHS), counts

    # A misplaced wall silences its paths by way of the others too, which is no fault of theirs.
    evidence, counts = per_path(tested)
    worst = int(np.argmin(best.evidence @ meets))
    others = np.arange(len(normals)) != worst
    evidence[others], counts[others] = (a[others] for a in per_path(tested & ~meets[:, worst]))
    is_close = np.abs(best.model.occupied @ normals.T - site.layout.offsets).min(axis=0) < MERGED
    return np.asarray(
        (evidence > FAINT * max(evidence.max(), 0)) | (counts < FEWEST_PATHS) | is_close
    )


def _misfit(site: Site, beats_chance: bool, heard: Booleans) -> str | None:
    advice = (
        "The position is only a guess. Check that the room and the known position belong to this "
        "recording, in one frame and in metres."
    )
    if not beats_chance:
        return (
            "The response does not fit this room: no place in it explains the echoes better than "
            f"chance. {advice} If they do, the echoes are too weak or blurred for one channel."
        )
    directions = [
        np.linalg.matrix_rank(normals, tol=np.sin(FLAT_ANGLE)) if len(normals) else 0
        for normals in (site.layout.normals[heard], site.layout.normals)
    ]
    # Where it is known which walls are faint, the score has already allowed for them.
    if directions[0] < directions[1] and site.audibility is None:
        return (
            "The response does not fit this room: it matches some walls, but has no echo where "
            f"{_names(site, ~heard)} should give one, which leaves a direction open. {advice}"
        )
    return None


def _warnings(
    site: Site, observation: Observation, best: Candidate, heard: Booleans, places: Sequence[Place]
) -> list[str]:
    warnings = []
    if len(places) > 1:
        warnings.append(
            f"{len(places)} places remain possible, as happens when the "
            "known position lies on a plane of the room's symmetry, or few echoes are heard. "
            "Move the known end off the room's middle to tell them apart."
        )
    if places[0].radius > VAGUE:
        warnings.append(f"The echoes fix the position only to within {places[0].radius:.1f} m.")
    if not site.has_scale:
        warnings.append(
            "The room's walls all meet in one corner, and the echoes of any such corner would fit "
            "them. That this is the right room could not be checked."
        )
    if not heard.all() and site.audibility is None:
        warnings.append(
            f"There is no clear echo where {_names(site, ~heard)} should give one. Unless it is "
            "absorbed or blocked, the room or the known position is off, and the result "
            "may be off by as much."
        )
    is_stated = observation.doubt == MISSTATED
    if (
        is_stated
        and observation.departure is not None
        and not observation.agrees(best.model.departures[0])
    ):
        found, stated = map(observation.seconds, (best.model.departures[0], observation.departure))
        warnings.append(
            f"The echoes give a latency of {1000 * found:z.2f} ms, so the stated "
            f"{1000 * stated:z.2f} ms was not used."
        )
    if is_stated and _has_odd_speed(observation, best):
        speed = observation.peaks.speed
        warnings.append(
            f"The echoes give a speed of sound of {speed / best.model.slowness:.1f} m/s, where "
            f"{speed:.1f} was expected. Check the temperature and the room's scale."
        )
    return warnings


def _has_odd_speed(observation: Observation, best: Candidate) -> bool:
    return abs(best.model.slowness - 1) > ODD_SPEED_SIGMAS * observation.slowness_sigma


def _names(site: Site, walls: Booleans) -> str:
    return " or ".join(site.names[wall] for wall in np.flatnonzero(walls))
