"""The constants of the statistical model that are estimated from rooms whose walls are known.

``python -m scripts.experiments.constants`` writes the values. docs/method.md says from what.
"""

from typing import NamedTuple


class EchoConstants(NamedTuple):
    """How echoes behave in real rooms. Levels are in nepers."""

    # An audible image is in one of these states at each place: clear, patchy, rough (with all its
    # timing errors in the tail, as from an uneven wall), loud, loud and rough, or shadowed.
    state_odds: tuple[float, ...] = (0.57, 0.16, 0.07, 0.1, 0.04, 0.07)
    # In each state, the probability that it leaves a peak.
    state_detection: tuple[float, ...] = (0.95, 0.55, 0.74, 0.88, 0.74, 0.05)
    patch_size: float = 7.57  # m between places, over which the state is drawn anew
    beam_towards_array: float = 0.72  # a beam of length one is 17 dB from front to back
    reflection: float = -0.35  # what a bounce adds to the level
    level_sigmas: tuple[float, ...] = (0.28, 0.34, 0.41, 0.44)  # by order: what is left unexplained
    low_bounce_risk: float = 0.17  # nats: that furniture stands in the way of a bounce
    high_bounce_risk: float = 0.08  # the same, above the furniture
    grazed_share: float = 0.11  # of the images: those that an obstacle weakens
    stray_sign: float = 0.12  # the probability that an image has the wrong sign


class Calibration(NamedTuple):
    """From differences of the log posterior to log odds that come true as often as they say.

    The model leaves out furniture and late bounces, whose echoes line up. So it overstates every
    difference, and a large one the most.
    """

    dispersion: float = 0.84  # what a small difference is divided by, where walls echo faintly
    dispersion_growth: float = 1.39  # added for each e-fold rise in the typical wall's evidence
    knee: float = 1.63  # log odds beyond which a difference counts by its logarithm only
    # Added to the log odds that a plane is made of stray images: always, for each angle that no
    # other wall confirms, and if it is heard only once, by way of another wall.
    stray: float = -2.25
    stray_per_angle: float = 1.53
    stray_if_indirect: float = 1.8
    moved: float = -0.31  # added to the log odds of a wall at another distance
    # Added to the log odds that it is a panel: furniture, more so at an odd angle or as a shallow
    # corner; and a window or a shelf.
    furniture: float = -0.53
    furniture_per_angle: float = 1.28
    corner: float = 3.99
    recess: float = 0.57
    extent_weight: float = 0.89  # of `panel_odds`
