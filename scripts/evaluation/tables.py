"""Scores as rows of Markdown tables."""

from collections.abc import Iterator, Sequence

import numpy as np

from roomgeom.errors import InputError
from roomgeom.simulation.scoring import Score
from scripts.evaluation.trials import Trial, by_group

COLUMNS = (
    "Family",
    "Exact rooms",
    "Walls found",
    "Loose walls",
    "False walls",
    "Of those, furniture",
    "Misclosed rooms",
    "Median error",
    "Distance within 2 sigma",
    "Angle within 2 sigma",
)


def summary(label: str, scores: Sequence[Score]) -> list[str]:
    """One row of the table."""
    errors = np.abs(np.concatenate([one.errors for one in scores]))
    sigmas = np.concatenate([one.sigmas for one in scores])
    aimed = np.concatenate([one.angles <= 2 * one.angle_sigmas for one in scores])
    found, missed = sum(len(one.found) for one in scores), sum(len(one.missed) for one in scores)
    return [
        label,
        f"{sum(one.exact for one in scores)} of {len(scores)}",
        f"{found} of {found + missed}",
        str(sum(len(one.loose) for one in scores)),
        str(sum(len(one.false) for one in scores)),
        str(sum(len(one.furniture) for one in scores)),
        f"{sum(one.misclosed for one in scores)} of {sum(one.closed for one in scores)} closed",
        f"{1000 * np.median(errors):.2f} mm" if len(errors) else "-",
        f"{np.mean(errors <= 2 * sigmas):.0%}" if len(errors) else "-",
        f"{np.mean(aimed):.0%}" if len(errors) else "-",
    ]


def comparison(before: Sequence[Trial], after: Sequence[Trial]) -> Iterator[str]:
    """Lines that say what changed, on the scenes that both runs hold."""
    earlier = {(trial.group, trial.scene): trial for trial in before}
    shared = [trial for trial in after if (trial.group, trial.scene) in earlier]
    if not shared:
        raise InputError("The two runs have no scene in common.")
    yield from header([*COLUMNS, "Median time"])
    for group, new in by_group(shared).items():
        old = [earlier[group, trial.scene] for trial in new]
        cells = zip(_timed_summary(group, old), _timed_summary(group, new), strict=True)
        yield row([now if was == now else f"{was} -> {now}" for was, now in cells])
    yield ""
    for trial in shared:
        old_trial = earlier[trial.group, trial.scene]
        if _outcome(old_trial.score) != _outcome(trial.score):
            yield f"- {trial.group} {trial.scene}: {old_trial.remark} -> {trial.remark}"
    if unpaired := len(before) + len(after) - 2 * len(shared):
        yield f"- Left out: {unpaired} scene(s) that only one run holds."


def header(columns: Sequence[str]) -> list[str]:
    """The first two lines of a table."""
    return [row(columns), row(["---"] * len(columns))]


def row(cells: Sequence[str]) -> str:
    """One line of a table."""
    return f"| {' | '.join(cells)} |"


def print_row(cells: Sequence[str]) -> None:
    """Print one line of a table at once."""
    print(row(cells), flush=True)


def _timed_summary(group: str, trials: Sequence[Trial]) -> list[str]:
    seconds = np.median([trial.seconds for trial in trials])
    return [*summary(group, [trial.score for trial in trials]), f"{seconds:.1f} s"]


def _outcome(one: Score) -> tuple[object, ...]:
    # A result numbers its walls in its own way, so only their counts are compared.
    return one.found, len(one.false), len(one.loose), one.misclosed
