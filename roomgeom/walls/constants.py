"""The constants of the statistical model that are estimated from rooms whose walls are known.

``python -m scripts.experiments.constants`` writes the values. docs/method.md says from what.
"""

from typing import NamedTuple


class EchoConstants(NamedTuple):
    """How echoes behave in real rooms. Levels are in nepers."""

    # An audible image is in one of these states at each place: clear, patchy, rough (with all its
    # timing errors in the tail, as from an uneven wall), loud, loud and rough, or shadowed.
    state_odds: tuple[float, ...] = (0.33, 0.17, 0.14, 0.19, 0.09, 0.08)
    # In each state, the probability that it leaves a peak.
    state_detection: tuple[float, ...] = (0.92, 0.45, 0.75, 0.85, 0.75, 0.05)
    patch_size: float = 6.0  # m between places, over which the state is drawn anew
    beam_towards_array: float = 0.5  # a beam of length one is 17 dB from front to back
    reflection: float = -0.45  # what a bounce adds to the level
    level_sigmas: tuple[float, ...] = (0.37, 0.43, 0.48, 0.53)  # by order: what is left unexplained
    low_bounce_risk: float = 0.25  # nats: that furniture stands in the way of a bounce
    high_bounce_risk: float = 0.08  # the same, above the furniture
    grazed_share: float = 0.25  # of the images: those that an obstacle weakens
    stray_sign: float = 0.12  # the probability that an image has the wrong sign
