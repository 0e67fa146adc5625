"""Decide whether a response fits a room at all, and say what the answer is worth."""

from collections.abc import Sequence

import numpy as np

from roomgeom.arrays import Booleans
from roomgeom.geometry.solids import FLAT_ANGLE
from roomgeom.inference.location.atlas import Atlas, chart
from roomgeom.inference.location.hearing import Hearing
from roomgeom.inference.location.refine import Candidate
from roomgeom.inference.location.result import Location, Place
from roomgeom.inference.location.search import find_candidates, weigh_places
from roomgeom.inference.location.site import Site
from roomgeom.progress import Progress

TRIALS, REGRADED = 64, 48  # the centre of a cube has 48 symmetries
DECOY_TRIALS, DECOY_REGRADED = 12, 2  # a decoy needs its best score only
# A decoy is the same response from a room so many times the size. None is near enough to one
# for the speed of sound to make up the difference.
STRETCHES = (0.88, 1.14, 0.8, 1.25, 0.92, 1.09, 0.84, 1.19)
FEWEST_DECOYS = 3
AMPLE = 20.0  # nats over the bar, at which further decoys would not change the verdict
# The best score of a search follows Gumbel's law, which exceeds its mean by this many standard
# deviations less than once in a hundred times.
BAR_SIGMAS = 3.5
LEAST_SPREAD = 1.0  # nats: that law has 1.28 for any likelihood ratio; decoys may agree by luck
FAINT = 0.1  # of the best wall's evidence: a wall with less has not been heard
VAGUE = 0.25  # m: a larger radius deserves a warning
ODD_SPEED_SIGMAS = 3.0  # a speed of sound this far from the one expected deserves one too


def find_location(site: Site, hearing: Hearing, progress: Progress) -> Location:
    """Search the room for the other end of the sound's way, and judge it against chance."""
    progress("searching the room", 0, 1)
    atlas = chart(site)
    candidates = find_candidates(site, atlas, hearing, trials=TRIALS, regraded=REGRADED)
    best = candidates[0]
    chance = _bar(site, atlas, hearing, best.score, progress)
    place, *alternatives = weigh_places(site, hearing, candidates)
    heard = _heard_walls(site, best)
    if misfit := _misfit(site, best.score > chance, heard):
        place = Place(place.position, np.diag(np.full(3, np.inf)), np.inf, np.inf, 0.0)
        alternatives = []
    doubts = [misfit] if misfit else _doubts(site, hearing, best, heard, [place, *alternatives])
    return Location(
        **vars(place),
        alternatives=tuple(alternatives),
        fits=misfit is None,
        evidence=best.score,
        chance=chance,
        echo_count=int(np.sum(best.match.confident & (best.match.paths.orders > 0))),
        latency=hearing.seconds(best.model.departures[0]),
        speed_of_sound=hearing.peaks.speed / best.model.slowness,
        warnings=(*site.warnings, *doubts),
    )


def _bar(site: Site, atlas: Atlas, hearing: Hearing, score: float, progress: Progress) -> float:
    """The score that a response like this one seldom reaches in a room that is not its own."""
    scores = []
    for done, stretch in enumerate(STRETCHES):
        progress("measuring chance", done, len(STRETCHES))
        decoy = hearing.stretched(stretch)
        found = find_candidates(site, atlas, decoy, trials=DECOY_TRIALS, regraded=DECOY_REGRADED)
        scores.append(found[0].score)
        if len(scores) >= FEWEST_DECOYS:
            bar = np.mean(scores) + BAR_SIGMAS * np.maximum(np.std(scores, ddof=1), LEAST_SPREAD)
            if score > bar + AMPLE:
                break
    return float(bar)


def _heard_walls(site: Site, best: Candidate) -> Booleans:
    """Which walls echo where they should.

    Paths that also touch the opposite wall do not count: those of an even order stay the same
    when both walls, or both ends of the path, are shifted together.
    """
    normals, match = site.layout.normals, best.match
    touches = (match.paths.walls[match.leads, :, None] == np.arange(len(normals))).any(axis=1)
    touches &= ~(touches @ (normals @ normals.T < -np.cos(FLAT_ANGLE)))
    evidence = match.evidence @ touches
    return np.asarray((evidence > FAINT * max(evidence.max(), 0)) | ~touches.any(axis=0))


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
    if directions[0] < directions[1]:
        return (
            "The response does not fit this room: it matches some walls, but has no echo where "
            f"{_names(site, ~heard)} should give one, which leaves a direction open. {advice}"
        )
    return None


def _doubts(
    site: Site, hearing: Hearing, best: Candidate, heard: Booleans, places: Sequence[Place]
) -> list[str]:
    doubts = []
    if len(places) > 1:
        doubts.append(
            f"{len(places)} places explain the echoes about equally well, as happens when the "
            "known position lies on a plane of the room's symmetry, or few echoes are heard. "
            "Move the known end off the room's middle to tell them apart."
        )
    if places[0].radius > VAGUE:
        doubts.append(f"The echoes fix the position only to within {places[0].radius:.1f} m.")
    if not heard.all():
        doubts.append(
            f"There is no clear echo where {_names(site, ~heard)} should give one. If that is not "
            "for absorption or furniture, the room or the known position is off, and the result "
            "may be off by as much."
        )
    if hearing.departure is not None and not best.keeps_latency:
        found, stated = map(hearing.seconds, (best.model.departures[0], hearing.departure))
        doubts.append(
            f"The echoes give a latency of {1000 * found:.2f} ms, so the stated "
            f"{1000 * stated:.2f} ms was not used."
        )
    if abs(best.model.slowness - 1) > ODD_SPEED_SIGMAS * hearing.slowness_sigma:
        speed = hearing.peaks.speed
        doubts.append(
            f"The echoes give a speed of sound of {speed / best.model.slowness:.1f} m/s, where "
            f"{speed:.1f} was expected. Check the temperature and the room's scale."
        )
    return doubts


def _names(site: Site, walls: Booleans) -> str:
    return " or ".join(site.names[wall] for wall in np.flatnonzero(walls))
