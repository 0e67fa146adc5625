"""How much a set of matched paths says, given that real echoes go missing together.

A loudspeaker that faces away, or a soft wall, silences an image source at every microphone at
once. So each image is in one of a few states, over which its likelihood is summed, and each wall
has a reflectivity that sets how likely its images are to be silent.
"""

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.compiled import kernel
from roomgeom.echoes.peaks import TAIL_SHARE, TAIL_WIDTH

# An audible image is clear, patchy (heard at some microphones only), or rough (heard, but with
# all its timing errors in the tail, as from an uneven wall). By state:
STATE_ODDS = np.array([0.5, 0.25, 0.25])
STATE_DETECTION = np.array([0.92, 0.4, 0.75])
STATE_CORE = np.array([1.0, 1.0, 0.0])  # multiplies the core of the error's density
STATE_TAIL = np.array([1.0, 1.0, 1 / TAIL_SHARE])
# An image is audible with the product of its walls' reflectivities, each to a power that grows
# with the order: even a soft wall gives a first echo.
REFLECTIVITIES = np.array([0.97, 0.8, 0.55, 0.3, 0.12])
REFLECTIVITY_PRICES = np.array([0.0, 0.0, 0.3, 1.0, 2.0])  # nats
ORDER_POWERS = np.array([0.0, 0.25, 0.75, 1.0])


@kernel
def audible_evidence(
    bounds: Integers, core: Floats, tail: Floats, shares: Floats, heard: Floats, tight: Floats
) -> Floats:
    """The log likelihood ratio of each image, if it is audible.

    Image i has the paths ``bounds[i]:bounds[i + 1]``. Given that it is audible, `heard` receives
    the probability that each path's peak is its echo, and `tight` that times its weight in a fit.
    """
    evidence, states = np.empty(len(bounds) - 1), np.empty(len(STATE_ODDS))
    for image in range(len(evidence)):
        likeliest = -np.inf
        for state in range(len(states)):
            total, detection = np.log(STATE_ODDS[state]), STATE_DETECTION[state]
            for path in range(bounds[image], bounds[image + 1]):
                ratio = STATE_CORE[state] * core[path] + STATE_TAIL[state] * tail[path]
                total += shares[path] * np.log(1 - detection + detection * ratio)
            states[state], likeliest = total, max(likeliest, total)
        total = 0.0
        for state in range(len(states)):
            states[state] = np.exp(states[state] - likeliest)
            total += states[state]
        evidence[image] = likeliest + np.log(total)
        for path in range(bounds[image], bounds[image + 1]):
            heard[path] = tight[path] = 0.0
            for state in range(len(states)):
                detection = STATE_DETECTION[state]
                in_core = detection * STATE_CORE[state] * core[path]
                in_tail = detection * STATE_TAIL[state] * tail[path]
                share = states[state] / total / (1 - detection + in_core + in_tail)
                heard[path] += share * (in_core + in_tail)
                tight[path] += share * (in_core + in_tail / TAIL_WIDTH**2)
    return evidence


def weigh_images(
    walls: Integers, orders: Integers, evidence: Floats, shares: Floats, wall_count: int
) -> tuple[Floats, Floats, float]:
    """Choose each wall's reflectivity, and allow for every image that it may be silent.

    Returns each image's evidence, the probability that it is audible, and the price of the
    reflectivities.
    """
    silent, audible = np.exp(-np.maximum(evidence, 0)), np.exp(np.minimum(evidence, 0))
    powers = ORDER_POWERS[orders, None] * (walls[:, :, None] == np.arange(wall_count)).sum(axis=1)
    grades = _grade_walls(powers, silent, audible, shares)
    prior = np.exp(powers @ np.log(REFLECTIVITIES[grades]))
    mixed = (1 - prior) * silent + prior * audible + 1e-300
    return (
        shares * (np.maximum(evidence, 0) + np.log(mixed)),
        prior * audible / mixed,
        float(REFLECTIVITY_PRICES[grades].sum()),
    )


@kernel
def _grade_walls(powers: Floats, silent: Floats, audible: Floats, shares: Floats) -> Integers:
    """Coordinate ascent over the walls, on the scale of REFLECTIVITIES."""
    grades, logs = np.ones(powers.shape[1], np.int64), np.log(REFLECTIVITIES)
    scores = np.empty(len(logs))
    for _ in range(2):
        for wall in range(len(grades)):
            for grade in range(len(logs)):
                scores[grade] = -REFLECTIVITY_PRICES[grade]
            for image in range(len(powers)):
                if powers[image, wall] == 0:
                    continue
                rest = 0.0
                for other in range(len(grades)):
                    rest += powers[image, other] * logs[grades[other]] * (other != wall)
                for grade in range(len(logs)):
                    prior = np.exp(rest + powers[image, wall] * logs[grade])
                    mixed = (1 - prior) * silent[image] + prior * audible[image]
                    scores[grade] += shares[image] * np.log(mixed)
            for grade in range(len(logs)):
                if scores[grade] > scores[grades[wall]]:
                    grades[wall] = grade
    return grades
