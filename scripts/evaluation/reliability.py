"""Whether surfaces are as often true as their stated probabilities say."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from roomgeom.errors import InputError
from roomgeom.report.palette import FAINT, INK, MUTED, REFLECTOR, WALLS
from roomgeom.simulation.scoring import Forecast

EDGES = (0.1, 0.3, 0.5, 0.7, 0.9, 0.98)  # narrower towards 1, where most walls are


@dataclass(frozen=True)
class Bin:
    """Forecasts of like probability: their mean, the share that is true, and its 95% interval."""

    count: int
    stated: float
    observed: float
    interval: tuple[float, float]


def bins(forecasts: Sequence[Forecast]) -> list[Bin]:
    """The points of the reliability curve, with Wilson's intervals. Empty bins are left out."""
    from scipy.stats import binomtest

    stated = np.array([one.probability for one in forecasts])
    is_true = np.array([one.is_true for one in forecasts])
    places, points = np.digitize(stated, EDGES), []
    for place in np.unique(places):
        members = places == place
        count, true = int(members.sum()), int(is_true[members].sum())
        low, high = binomtest(true, count).proportion_ci(method="wilson")
        points.append(Bin(count, float(stated[members].mean()), true / count, (low, high)))
    return points


def false_walls(forecasts: Sequence[Forecast]) -> str:
    """A sentence that sets the false walls against the number that the probabilities foretell."""
    walls = [one for one in forecasts if one.is_asserted]
    return (
        f"Of {len(walls)} walls, {sum(not one.is_true for one in walls)} are false; their "
        f"probabilities foretell {sum(1 - one.probability for one in walls):.1f}."
    )


def draw_curve(forecasts: Sequence[Forecast], path: Path) -> None:
    """Write the reliability curve, above a histogram of the probabilities, as a PNG file."""
    from matplotlib.figure import Figure

    if not forecasts:
        raise InputError("No wall or reflector has a probability, so there is no curve to draw.")
    figure = Figure(figsize=(5.6, 6.4), dpi=130, layout="constrained")
    curve, counts = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    points = bins(forecasts)
    stated, observed = [one.stated for one in points], [one.observed for one in points]
    curve.plot([0, 1], [0, 1], "--", color=MUTED, linewidth=1, label="Calibrated")
    curve.vlines(stated, *np.transpose([one.interval for one in points]), color=INK, alpha=0.4)
    curve.plot(stated, observed, "o-", color=INK, label="Observed, with 95% intervals")
    curve.set(ylabel="Share that are true surfaces", xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    curve.set_title(false_walls(forecasts), fontsize=10)
    curve.grid(color=FAINT)
    curve.legend(loc="upper left", frameon=False)
    counts.hist(
        [
            [one.probability for one in forecasts if one.is_asserted == kind]
            for kind in (True, False)
        ],
        bins=np.linspace(0, 1, 21),
        stacked=True,
        color=[WALLS[0], REFLECTOR],
        label=["Walls", "Reflectors"],
    )
    counts.set(xlabel="Stated probability", ylabel="Count")
    counts.legend(loc="upper center", frameon=False, ncols=2)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, format="png")
